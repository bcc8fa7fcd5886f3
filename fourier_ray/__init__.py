"""Three-dimensional linear lee waves from terrain."""
