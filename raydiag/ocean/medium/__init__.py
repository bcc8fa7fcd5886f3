"""What the waves travel through: the geometry, the gravity-wave speed and the coasts."""
