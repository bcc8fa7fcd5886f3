"""The front door: command line, run files, readers, writers and sweeps."""
