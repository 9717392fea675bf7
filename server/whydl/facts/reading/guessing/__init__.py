"""Deciding a delimited file's layout from its first lines, where its `.input` does not say."""
