"""What each stage and special path is worth, measured by leaving it out."""
