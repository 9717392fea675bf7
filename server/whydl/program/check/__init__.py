"""Types, safety, stratification and the class of a query."""
