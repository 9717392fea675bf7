"""Passes that rewrite checked rules. Each rule that a pass makes records its origin."""
