"""The SAT solver, and proof trees as clauses."""
