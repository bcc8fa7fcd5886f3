"""Reports on text files that follow time: climate indices and flight tracks."""

import re
from pathlib import Path

from wavetrain.errors import Note, UserError, matches_format
from wavetrain.readers.climate_index import load_index
from wavetrain.readers.gridded.selecting import listed
from wavetrain.readers.index_tables import text_series
from wavetrain.readers.inspection.report import Report
from wavetrain.readers.tracks import read_track
from wavetrain.run_files.provenance import Reading
from wavetrain.text import read_text

# If a text that begins with such headings cannot be read, the reader's error is reported.
_INDEX_HEADINGS, _TRACK_HEADINGS = r"\W*(year|yr|date)\b", r".*\blat.*\balt"
# An earlier "year" is more likely to be the first column of some other table.
_FIRST_YEAR = 1000


def describe_index(path: Path, note: Note) -> Report | None:
    """Describe the first series of a climate index. Return None for any other text."""
    try:
        offered, _ = text_series(read_text(path), Reading([path], str(path), note))
        labels = [label for label, series in offered.items() if series.listed]
        name = labels[0] if labels[1:] else None
        index = load_index(path, name, "variable", note)
    except UserError:
        if _begins_with(_INDEX_HEADINGS, path):
            raise
        return None
    year = index["time"].values[0].year if "time" in index.coords else index["year"].values[0]
    if year < _FIRST_YEAR and not _begins_with(_INDEX_HEADINGS, path):
        return None
    lines = [
        f"Climate index from {index.input_variable}: {int(index.count()):,} values",
        f"  dates: {index.input_dates}",
        f"  range: {float(index.min()):.4g} to {float(index.max()):.4g}",
    ]
    if name:
        lines.append(f"It is the first of {len(labels)} series: {listed(labels)}.")
    lines.append("For a regression on it, add the file of your fields to [observed].")
    table = {"file": str(path)} | ({"variable": name} if name else {})
    return Report(lines, {"observed": {"index": table}})


def describe_track(path: Path, note: Note) -> Report | None:
    """Describe a flight track. Return None for any other text."""
    try:
        track = read_track(path, note=note)
    except UserError:
        if _begins_with(_TRACK_HEADINGS, path):
            raise
        return None
    lines = [f"Flight track of {track.sizes['point']:,} points"]
    for name, column in track.drop_vars("time", errors="ignore").items():
        lines.append(f"  {name}: {float(column.min()):g} to {float(column.max()):g} {column.units}")
    if "time" in track:
        lines.append(f"  time: {track.input_dates}")
    return Report(lines, {"kind": "lee", "track": {"file": str(path)}})


def _begins_with(headings: str, path: Path) -> bool:
    return matches_format(lambda: re.match(headings, read_text(path)[:1000], re.IGNORECASE))
