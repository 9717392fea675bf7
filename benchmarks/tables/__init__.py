"""Tables and Parquet beside text files."""
