"""`python -m wavetrain` is the `wavetrain` command."""

from wavetrain.cli import main

if __name__ == "__main__":
    main()
