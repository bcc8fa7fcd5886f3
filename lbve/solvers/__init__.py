"""Ways to solve ∂ζ/∂t + L ζ = R: at one frequency, in time, and for its modes."""
