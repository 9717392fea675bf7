"""Seeing what the program does: each rule's facts, a fact's uses, and what has changed."""
