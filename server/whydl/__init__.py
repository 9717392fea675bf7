"""Every reason for a Datalog answer."""
