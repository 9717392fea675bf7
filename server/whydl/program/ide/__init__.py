"""An index of a program's names and statements, for the editor."""
