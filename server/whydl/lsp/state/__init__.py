"""What the server remembers: documents, programs, results and pages."""
