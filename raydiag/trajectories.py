"""Rays as a CF trajectory dataset on (ray, time)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from raydiag.integrator import Paths
from raydiag.status import Status

# Values on (ray,) or (ray, time), their units, and their long name.
Described = tuple[ArrayLike, str, str]

_STANDARD_NAMES = {"lat": "latitude", "lon": "longitude"}


def trajectory_dataset(
    paths: Paths,
    times: ArrayLike,
    variables: Mapping[str, Described],
    *,
    time_units: str = "days",
    time_scale: float = 1.0,
) -> xr.Dataset:
    """Label `variables`, and add each ray's `status` and `end_time`.

    `times` is in `time_units`; `time_scale` converts the integrator's times to them.
    """
    data: dict[str, Any] = {}
    for name, (values, units, long_name) in variables.items():
        attrs = {"units": units, "long_name": long_name}
        if name in _STANDARD_NAMES:
            attrs["standard_name"] = _STANDARD_NAMES[name]
        data[name] = (("ray", "time")[: np.ndim(values)], np.asarray(values), attrs)
    data["status"] = ("ray", paths.status, _status_attributes())
    data["end_time"] = (
        "ray",
        paths.end_time * time_scale,
        {"units": time_units, "long_name": "time at which the ray ended"},
    )
    ray_attrs = {"cf_role": "trajectory_id", "long_name": "ray number"}
    time_attrs = {"units": time_units, "long_name": "time since launch"}
    coords = {
        "ray": ("ray", np.arange(paths.status.size, dtype=np.int32), ray_attrs),
        "time": ("time", np.asarray(times, dtype=float), time_attrs),
    }
    return xr.Dataset(data, coords, {"featureType": "trajectory"})


def status_counts(rays: xr.Dataset) -> dict[str, int]:
    """How many rays ended for each reason, by its name in `flag_meanings`."""
    codes, counts = np.unique(rays["status"].values, return_counts=True)
    return {Status(int(c)).name.lower(): int(n) for c, n in zip(codes, counts, strict=True)}


def _status_attributes() -> dict[str, Any]:
    return {
        "long_name": "why the ray ended",
        "flag_values": np.array(list(Status), dtype=np.int8),
        "flag_meanings": " ".join(status.name.lower() for status in Status),
    }
