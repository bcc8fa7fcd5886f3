"""A coast, as a table of latitudes and longitudes."""

from pathlib import Path

import numpy as np

from wavetrain.errors import UserError
from wavetrain.readers.gridded import is_gridded
from wavetrain.readers.gridded.quantity import Note
from wavetrain.readers.ocean.report import coverage, report
from wavetrain.readers.ocean.speed import is_speed_table
from wavetrain.readers.tables import LAT, LON, read_table

_LEAST_LENGTH = 1.0  # degrees of latitude


def read_coast(file: str | Path, *, note: Note = print) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes and latitudes, in the file's order. Only a header can tell which is which."""
    path = Path(file).expanduser()
    table = read_table(path, (LAT, LON), note=note).complete(("lat", "lon"), note)
    if np.ptp(table["lat"]) < _LEAST_LENGTH:
        raise UserError(
            f"{path} spans {np.ptp(table['lat']):g}° of latitude, and a coast needs at least "
            f"{_LEAST_LENGTH:g}°. Add points, or check that lat and lon are in degrees."
        )
    return table["lon"], table["lat"]


def describe_coast(path: Path) -> str | None:
    """What `wavetrain inspect` says of a table of lat and lon; None for any other file."""
    if is_gridded(path) or is_speed_table(path):
        return None
    notes: list[str] = []
    try:
        lon, lat = read_coast(path, note=notes.append)
    except UserError:
        return None
    lines = [f"As the eastern coast of an ocean: {lat.size} points", *coverage(lat, lon)]
    return report(lines, notes, ocean={"coast": str(path), "stop_at_land": True})
