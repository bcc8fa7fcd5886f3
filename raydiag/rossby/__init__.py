"""Barotropic Rossby rays on the sphere.

Inside this package lengths are in planet radii and times in days, and x and y are Mercator
coordinates. docs/methods/rossby-rays.md has the equations.
"""
