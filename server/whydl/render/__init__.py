"""Results as text, JSON and DOT. Nothing here evaluates or solves."""
