"""Run files that take milliseconds, and ways to compare what they write."""

ROSSBY = """\
kind = "rossby"

[background]
months = [12, 1, 2]

[model]
truncation = 10
damping = 5e-6
check_stability = false

[[forcing]]
lat = 20
lon = 120
lat_width = 25
lon_width = 40

[output]
resolution = 15
"""


def content(folder):
    """Every file and folder, hidden ones too."""
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def load(result, name="field.nc"):
    with result.open(name) as dataset:
        return dataset.load()
