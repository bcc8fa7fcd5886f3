"""Sea-surface height on (time, lat, lon), read a band of latitudes at a time."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import IO, TYPE_CHECKING

import numpy as np

from wavetrain.readers.gridded import Field, Files, Quantity, is_gridded, open_files
from wavetrain.readers.gridded.quantity import Note
from wavetrain.readers.ocean.report import coverage, likely_basin, report
from wavetrain.storage import writing

if TYPE_CHECKING:
    from wavetrain.job import Job

# Anomalies come first, since altimetry files hold the absolute height too.
SEA_LEVEL = Quantity(
    "sea-surface height",
    key="sea_level.variable",
    units="m",
    names=("sla", "ssha", "sea_level", "sea_level_anomaly"),
    standard_names=(
        "sea_surface_height_above_sea_level",
        "sea_surface_height_above_mean_sea_level",
        "sea_surface_height_above_geoid",
        "sea_surface_height_above_reference_ellipsoid",
        "sea_surface_elevation",
    ),
    pattern=r"ssh|adt|zos|sossheig|sshg|surf_el|etan|eta_t|sea.(surface.height|level.anomal).*",
    sole=True,
    assumed_units="m",
    limit=20.0,
    units_key="sea_level.units",
)
BLOCK_BYTES = 50e6


def sea_level_field(
    files: Files, variable: str | None = None, *, note: Note, units: str | None = None
) -> Field:
    """The heights in metres, not yet read."""
    return files.field(SEA_LEVEL, variable, note=note, units=units)


@contextmanager
def banded_reader(field: Field, job: "Job") -> Iterator[Callable[[slice], np.ndarray]]:
    """A function that gives the heights on (time, lat, lon) for a slice of the latitudes.

    Most files are compressed map by map, so that each band would unpack them all again. They are
    read once instead, on first use, into a scratch file in which each latitude lies in one piece.
    """
    count, width = field.days.size, field.lon.size
    size = 4 * count * field.lat.size * width
    if size <= BLOCK_BYTES:
        whole = cache(field.series)
        yield lambda rows: whole()[:, rows]
        return
    if _is_chunked_in_time(field):
        yield lambda rows: field.crop(lat=tuple(field.lat[rows][[0, -1]])).series()
        return
    job.require_disk(size, "A working copy of the sea level")
    with tempfile.TemporaryFile(dir=job.scratch) as file:
        copy_once = cache(lambda: _copy_by_latitude(field, file, job))

        def read(rows: slice) -> np.ndarray:
            copy_once()
            wanted = range(field.lat.size)[rows]
            file.seek(4 * count * width * wanted[0])
            values = np.frombuffer(file.read(4 * count * width * len(wanted)), np.float32)
            return values.reshape(-1, count, width).swapaxes(0, 1)

        yield read


def describe_sea_level(path: Path) -> str | None:
    """What `wavetrain inspect` says of a record of sea level; None for any other file."""
    if not is_gridded(path):
        return None
    notes: list[str] = []
    with open_files(path) as files:
        if not files.has(replace(SEA_LEVEL, sole=False)):
            return None
        field = sea_level_field(files, note=notes.append)
        steps, first = np.diff(field.days), field.first_record()
        every = f", every {np.median(steps):.3g} days" if steps.size else ""
        lines = [
            f"Sea-surface height {field.name} on {field.lat.size} × {field.lon.size} points",
            *coverage(field.lat, field.lon),
            f"  time: {field.describe_records()}{every}",
            f"  land and gaps: {np.isnan(first).mean():.0%} of the first map",
        ]
    if steps.sum() < 300:
        lines.append('This is too short for annual waves. Name more files, as in "sla_*.nc".')
    ocean = {"coast": likely_basin(field.lat, field.lon), "speed": "global", "stop_at_land": True}
    return report(lines, notes, ocean=ocean, sea_level={"file": str(path)})


def _records_in_block(field: Field) -> int:
    return max(int(BLOCK_BYTES / (4 * field.lat.size * field.lon.size)), 1)


def _is_chunked_in_time(field: Field) -> bool:
    """Whether the file is laid out for reading long series at a few latitudes."""
    piece = field.pieces[0]
    chunks = piece.variable.encoding.get("preferred_chunks", {})
    depth = max((chunks.get(dim, 1) for dim in piece.times.dims), default=1)
    bands = 4 * field.days.size * field.lon.size * chunks.get(piece.plane.lat.dim, 1) / BLOCK_BYTES
    return depth / _records_in_block(field) > max(bands, 1)


def _copy_by_latitude(field: Field, file: IO[bytes], job: "Job") -> None:
    count, step = field.days.size, _records_in_block(field)
    with job.stage("Reading the sea level") as progress:
        for first in range(0, count, step):
            block = field.series(slice(first, first + step))
            with writing("a working copy of the sea level"):
                for row in range(field.lat.size):
                    file.seek(4 * field.lon.size * (row * count + first))
                    file.write(block[:, row].tobytes())
                file.flush()
            progress(min((first + step) / count, 1))
