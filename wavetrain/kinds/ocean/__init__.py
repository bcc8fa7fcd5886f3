"""Runs of `kind = "ocean"`: Rossby rays from a coast, their caustics, and sea level."""
