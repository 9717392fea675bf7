"""The searches that list supports, and the order in which they run."""
