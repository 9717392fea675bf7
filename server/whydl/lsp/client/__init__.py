"""What the client can do, and the forms in which it is spoken to."""
