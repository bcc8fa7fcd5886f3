"""The linearized barotropic vorticity equation on the sphere."""
