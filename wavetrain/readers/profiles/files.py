"""Telling the kinds of profile file apart, and describing one."""

from pathlib import Path

import numpy as np
import tomli_w
import xarray as xr

from wavetrain.errors import UserError
from wavetrain.readers.gridded import is_gridded, open_files
from wavetrain.readers.profiles.column import QUANTITIES
from wavetrain.readers.profiles.igra import is_igra, read_igra
from wavetrain.readers.profiles.launches import Launch, Note
from wavetrain.readers.profiles.listing import names_a_profile, read_listing

_WESTERLIES = 45.0  # degrees north


def read_text_profile(path: Path, *, note: Note, launch: Launch = None) -> xr.Dataset:
    """A profile table or one launch of a sounding, whichever the file's content shows it to be."""
    return (read_igra if is_igra(path) else read_listing)(path, launch, note)


def describe_profile(path: Path) -> str | None:
    """What `wavetrain inspect` says of a file that gives a profile; None for any other file."""
    if is_gridded(path):
        return _describe_columns(path)
    if not _looks_like_profile(path):
        return None
    notes: list[str] = []
    data = read_text_profile(path, note=notes.append)
    title = data.attrs["description"]
    lines = [f"{title[0].upper()}{title[1:]}, {data.sizes['level']} levels"]
    for name, variable in data.items():
        known = variable.values[np.isfinite(variable.values)] + 0.0
        span = f"{known.min():.6g} to {known.max():.6g} {variable.units}" if known.size else "none"
        lines.append(f"  {name}: {span}, at {known.size} levels")
    return _with_settings([*lines, *(f"Assumed: {text}" for text in notes)], file=str(path))


def _looks_like_profile(path: Path) -> bool:
    try:
        return is_igra(path) or names_a_profile(path)
    except UserError:
        return False


def _describe_columns(path: Path) -> str | None:
    notes: list[str] = []
    with open_files(path) as files:
        if not all(files.has(QUANTITIES[name]) for name in ("u", "v", "temperature")):
            return None
        field = files.field(QUANTITIES["temperature"], note=notes.append)
        if field.levels is None or field.levels.size < 3:
            return None
        # Near the equator there is often too little wind to make a wave.
        lat = float(field.lat[np.abs(field.lat - _WESTERLIES).argmin()])
        lon = float(field.lon[field.lon.size // 2])
        field.crop(lat=(lat, lat), lon=(lon, lon)).level_means()
    lines = [
        f"Wind and temperature on {field.levels.size} pressure levels, "
        f"{field.levels[0]:g} to {field.levels[-1]:g} hPa: any column is a profile for lee waves.",
        "Change lat and lon to your place, or leave them out for the middle of real terrain.",
        *(f"Assumed: {text}" for text in dict.fromkeys(notes)),
    ]
    return _with_settings(lines, file=str(path), lat=round(lat, 3), lon=round(lon, 3))


def _with_settings(lines: list[str], **keys: object) -> str:
    settings = tomli_w.dumps({"kind": "lee", "profile": keys})
    return "\n".join([*lines, "", "In a run file:", "", settings])
