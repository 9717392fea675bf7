"""Reading and editing the text around a cursor, for the features."""
