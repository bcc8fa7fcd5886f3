"""What is done with Rossby rays once they are traced, and where a flow lets them go."""
