"""What every layer may use: values, dialects, limits and small algorithms. It knows no program."""
