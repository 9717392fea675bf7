"""Text to syntax trees with spans. Parsing always gives a tree, plus errors.

`preprocess` joins a program's files into one `Source`, `statements` cuts that into chunks, and
`parser` parses each chunk that has not been seen before.
"""
