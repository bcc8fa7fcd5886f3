"""The vertical structure of each Fourier mode, by rays or from the full equations."""
