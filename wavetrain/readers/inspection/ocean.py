"""Reports on the inputs of ocean runs: sea level, wave speeds and coasts."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from wavebase.periodic import wrap_longitude
from wavetrain.errors import Note, UserError, matches_format
from wavetrain.readers.gridded import holds, is_gridded, open_files
from wavetrain.readers.inspection.report import Report
from wavetrain.readers.ocean import (
    SEA_LEVEL,
    SPEED,
    SPEED_LONG_NAME,
    is_speed_table,
    read_coast,
    read_speed,
    sea_level_field,
)


def describe_sea_level(path: Path, note: Note) -> Report | None:
    """Describe a time series of sea level. Return None for any other file."""
    if not is_gridded(path):
        return None
    with open_files(path) as files:
        if not files.has(replace(SEA_LEVEL, sole=False)):
            return None
        field = sea_level_field(files, note=note)
        steps, first = np.diff(field.days), field.first_record()
        every = f", every {np.median(steps):.3g} days" if steps.size else ""
        lines = [
            f"Sea-surface height {field.name} on {field.lat.size} × {field.lon.size} points",
            *_coverage(field.lat, field.lon),
            f"  time: {field.describe_records()}{every}",
            f"  land and gaps: {np.isnan(first).mean():.0%} of the first map",
        ]
    if steps.sum() < 300:
        lines.append('This is too short for annual waves. Name more files, as in "sla_*.nc".')
    ocean = {"coast": _likely_basin(field.lat, field.lon), "speed": "global", "stop_at_land": True}
    return Report(lines, {"kind": "ocean", "ocean": ocean, "sea_level": {"file": str(path)}})


def describe_speed(path: Path, note: Note) -> Report | None:
    """Describe a map of wave speeds. Return None for any other file."""
    by_name = replace(SPEED, sole=False, pattern=SPEED_LONG_NAME)
    if not (holds(path, by_name) if is_gridded(path) else matches_format(is_speed_table, path)):
        return None
    speed = read_speed(path, note=note)
    lat, lon = speed["lat"].values, speed["lon"].values
    lines = [
        f"Gravity-wave speeds on {lat.size} × {lon.size} points, {int(speed.count()):,} at sea",
        *_coverage(lat, lon),
        f"  speed: {float(speed.min()):.3g} to {float(speed.max()):.3g} m/s",
    ]
    ocean = {"coast": _likely_basin(lat, lon), "speed": str(path), "stop_at_land": True}
    return Report(lines, {"kind": "ocean", "ocean": ocean})


def describe_coast(path: Path, note: Note) -> Report | None:
    """Describe a table of latitudes and longitudes. Return None for any other file."""
    try:
        lon, lat = read_coast(path, note=note)
    except UserError:
        return None
    lines = [f"As the eastern coast of an ocean: {lat.size} points", *_coverage(lat, lon)]
    return Report(lines, {"kind": "ocean", "ocean": {"coast": str(path), "stop_at_land": True}})


def _coverage(lat: np.ndarray, lon: np.ndarray) -> list[str]:
    """Return lines that give the range of each coordinate."""
    return [f"  {k}: {v.min():g} to {v.max():g}°" for k, v in (("lat", lat), ("lon", lon))]


def _likely_basin(lat: np.ndarray, lon: np.ndarray) -> str:
    """Return the basin whose centre is nearest to the grid, preferring the Pacific in a tie."""
    from raydiag.ocean.medium.basins import BASINS

    def distance_rank(name: str) -> tuple[float, bool]:
        distance = np.abs(wrap_longitude(lon - BASINS[name].middle)).min()
        return distance // 10, name != "pacific"

    reached = [name for name in BASINS if lat.min() < BASINS[name].north]
    return min(reached, key=distance_rank, default="atlantic")
