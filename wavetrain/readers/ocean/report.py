"""What `wavetrain inspect` says of each of the ocean's files."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import tomli_w


def coverage(lat: np.ndarray, lon: np.ndarray) -> list[str]:
    """Lines that give the range of each coordinate."""
    return [f"  {k}: {v.min():g} to {v.max():g}°" for k, v in (("lat", lat), ("lon", lon))]


def report(lines: Iterable[str], notes: Iterable[str], **tables: dict[str, Any]) -> str:
    """The findings, what a run would assume, and the tables of its run file."""
    assumed = [f"Assumed: {text}" for text in dict.fromkeys(notes)]
    settings = tomli_w.dumps({"kind": "ocean", **tables})
    return "\n".join([*lines, *assumed, "", "In a run file:", "", settings])


def likely_basin(lat: np.ndarray, lon: np.ndarray) -> str:
    """The basin whose middle is best covered by a grid; the Pacific if several are."""
    from raydiag.ocean.medium.basins import BASINS

    def shortfall(name: str) -> tuple[float, bool]:
        apart = np.abs((lon - BASINS[name].middle + 180) % 360 - 180).min()
        return apart // 10, name != "pacific"

    return min(
        (name for name in BASINS if lat.min() < BASINS[name].north),
        key=shortfall,
        default="atlantic",
    )
