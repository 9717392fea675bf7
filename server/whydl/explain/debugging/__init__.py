"""Seeing what a program does: `profile`, `uses` and `diff`."""
