"""Benchmarks: `python -m benchmarks` for the paper's protocol, `benchmarks.ratios` for targets."""
