"""A stationary Rossby wave that tunnels through a slope on the β-plane."""
