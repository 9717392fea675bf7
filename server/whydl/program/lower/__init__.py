"""Clauses of the syntax tree into checked rules."""
