"""A file for each request, named as LSP names it."""
