"""Looking at a finished model: what each rule gives, and how two versions differ."""
