"""Relations as columns of codes, with their indexes."""
