"""Rays traced through the same backgrounds as the models, and their comparison with fields."""
