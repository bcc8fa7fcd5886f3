"""Where the rays start."""

from pathlib import Path

import numpy as np
import xarray as xr

from raydiag.analysis.local_wave import linear_sample
from wavetrain.errors import UserError
from wavetrain.job import Job
from wavetrain.kinds.rossby.rays.settings import Area, RaysTable
from wavetrain.readers.tables import LAT, LON, read_table

Points = tuple[np.ndarray, np.ndarray]

# The e-folding edge of a Gaussian counts as inside, though the footprint is interpolated.
_FOOTPRINT_EDGE = 0.98 / np.e


def source_points(table: RaysTable, field: xr.Dataset, job: Job) -> Points:
    """The (lat, lon) of each source."""
    sources = table.target if table.starts_in_target else table.sources
    if isinstance(sources, list):
        return np.array([p.lat for p in sources]), np.array([p.lon for p in sources])
    if isinstance(sources, Area):
        lat, lon = sources.region().points(table.spacing)
    elif isinstance(sources, Path):
        lat, lon = _from_file(sources, job)
    else:
        lat, lon = _in_footprint(field, table.spacing)
    traceable = np.abs(lat) < table.max_latitude
    if not traceable.any():
        raise UserError("Every source is poleward of rays.max_latitude. Move rays.sources.")
    if not traceable.all():
        job.note(f"Left out {(~traceable).sum()} sources poleward of rays.max_latitude.")
    return lat[traceable], lon[traceable]


def _from_file(path: Path, job: Job) -> Points:
    if not path.exists():
        raise UserError(
            f'rays.sources: there is no file {path}. Give a CSV file of lat and lon, or "forcing".'
        )
    rows = read_table(path, [LAT, LON], note=job.note).complete(["lat", "lon"], job.note)
    return rows["lat"], rows["lon"]


def _in_footprint(field: xr.Dataset, spacing: float | tuple[float, float]) -> Points:
    """A lattice through the forcing's peak, where the forcing is at least 1/e of that."""
    if "footprint" not in field or not field["footprint"].max() > 0:
        raise UserError(
            "The rays have no forcing to start from. Add a [[forcing]], or give rays.sources, "
            "such as [{lat = 15, lon = 115}]."
        )
    footprint = field["footprint"].transpose("lat", "lon")
    row, column = np.unravel_index(footprint.values.argmax(), footprint.shape)
    peak_lat, peak_lon = footprint["lat"].values[row], footprint["lon"].values[column]
    across, up = np.broadcast_to(spacing, 2)
    lats = peak_lat + up * np.arange(np.ceil((-90 - peak_lat) / up), (90 - peak_lat) // up + 1)
    lons = peak_lon + across * np.arange(np.ceil(-180 / across), np.ceil(180 / across))
    lon, lat = np.meshgrid(lons % 360, lats)
    inside = linear_sample(footprint.values, lon, lat) >= _FOOTPRINT_EDGE * footprint.values.max()
    return lat[inside], lon[inside]
