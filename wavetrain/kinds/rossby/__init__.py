"""Rossby waves on the sphere: the barotropic model, and rays on the same background."""
