"""Spherical harmonics: their layout, transforms, and grids to read from and write to."""
