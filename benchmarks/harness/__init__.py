"""What the measures share: timing processes, running peers and revisions, and reporting."""
