"""The columns that a reader wants, and how a header may name them."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

from wavetrain.readers.units import is_usual


@dataclass(frozen=True)
class Column:
    """A column, under its name or an alias (the earlier is preferred), in any letter case.

    Values come back in `units` and must lie within `bounds`. A header that gives no units means
    `assumed_units`, by default `units`. `hemispheres` are the letters that stand for + and −.
    """

    name: str
    aliases: Sequence[str] = ()
    _: KW_ONLY
    units: str | None = None
    assumed_units: str | None = None
    required: bool = True
    bounds: tuple[float, float] = (-math.inf, math.inf)
    text: bool = False
    hemispheres: str = ""


LAT = Column("lat", ("latitude", "lats"), units="degrees", bounds=(-90, 90), hemispheres="NS")
LON = Column(
    "lon",
    ("longitude", "long", "lng", "lons"),
    units="degrees",
    bounds=(-360, 720),
    hemispheres="EW",
)


class Heading(NamedTuple):
    """Where a header has a column, the units that it gives, and the position of an equal rival."""

    position: int
    units: str | None = None
    rival: int | None = None


_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[{](.*)[)\]}]")
_SEPARATOR = re.compile(r"\s+in\s+|\s*[\s_/,.:]\s*")


def match_headings(cells: Sequence[str], columns: Sequence[Column]) -> dict[str, Heading]:
    """The columns that these header cells name."""
    readings = [
        (position, name, _key(name), units)
        for position, cell in enumerate(cells)
        if len(cell) < 100
        for name, units in _readings(cell)
    ]
    candidates = sorted(
        # A whole name beats a name with units; then come the order of aliases, and letter case.
        ((name != cells[position], rank, name != alias), position, column.name, units or "")
        for column in columns
        for rank, alias in enumerate((column.name, *column.aliases))
        for wanted in [_key(alias)]
        for position, name, key, units in readings
        if key == wanted
    )
    found: dict[str, Heading] = {}
    ranks = {}
    for rank, position, name, units in candidates:
        if any(heading.position == position for heading in found.values()):
            continue
        if name not in found:
            found[name], ranks[name] = Heading(position, units or None), rank
        elif rank == ranks[name] and (units or None) == found[name].units:
            found[name] = found[name]._replace(rival=position)
    return found


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def _readings(cell: str) -> Iterator[tuple[str, str | None]]:
    """Each way to read a cell as a name and units: z, z (km), z_km, z / km, z in km."""
    if bracketed := _BRACKETED.fullmatch(cell):
        yield bracketed[1], bracketed[2].strip()
        return
    yield cell, None
    for separator in _SEPARATOR.finditer(cell):
        if is_usual(units := cell[separator.end() :]):
            yield cell[: separator.start()], units
