"""The linear operator L of ∂ζ/∂t + L ζ = R, and the state vectors on which it acts."""
