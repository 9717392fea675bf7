"""The rule instances below a goal, read as an AND/OR graph."""
