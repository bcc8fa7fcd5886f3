"""The right-hand side R: its physical kinds, their shapes in space, and their course in time."""
