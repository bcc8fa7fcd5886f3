"""The tables of a rossby run file that set up the barotropic model."""
