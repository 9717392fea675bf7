"""Tests of rules: finding cases, checking them, and reporting. See docs/testing.md."""
