"""The process that holds a program's model, and the server's end of it."""
