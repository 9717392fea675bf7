"""An `eqrel` in space linear in its links: its classes, its pairs and their rule instances."""
