"""`wavetrain inspect`: the contents of a file, the readers' assumptions, and a run file for it."""

from pathlib import Path

from wavetrain.errors import UserError, matches_format
from wavetrain.readers.gridded import is_gridded, open_files
from wavetrain.readers.gridded.formats import expand, format_of
from wavetrain.readers.gridded.quantity import field_names, text_attribute
from wavetrain.readers.inspection.lee import describe_profile, describe_terrain
from wavetrain.readers.inspection.ocean import describe_coast, describe_sea_level, describe_speed
from wavetrain.readers.inspection.series import describe_index, describe_track
from wavetrain.readers.inspection.sphere import (
    describe_baroclinic_forcing,
    describe_forcing,
    describe_height,
    describe_state,
    describe_winds,
)
from wavetrain.readers.profiles import needs_place
from wavetrain.text import read_text

# Each function returns a Report, or None if the file is not of its kind.
_DESCRIBERS = (
    describe_winds,
    describe_profile,
    describe_terrain,
    describe_state,
    describe_height,
    describe_forcing,
    describe_baroclinic_forcing,
    describe_sea_level,
    describe_speed,
)
# Many other tables would pass these tests too, so only the first that applies is used.
_LAST_DESCRIBERS = (describe_track, describe_coast, describe_index)
_MAX_VARIABLES = 30
_UNKNOWN_GRIDDED = """\
No variable is known by its name. To use one, name it in a run file:
  winds:    [background]  file = "...", u = "NAME", v = "NAME"
  forcing:  [[forcing]]   type = "divergence", file = "...", variable = "NAME"
  height:   [observed]    file = "...", height = "NAME", units = "..."
  index:    [observed]    index = {file = "...", variable = "NAME"}
  terrain:  [terrain]     file = "...", variable = "NAME\""""


def describe(path: Path) -> str:
    """Return a plain-text report on a file, or on the files that match a pattern."""
    paths = expand(path)
    gridded = is_gridded(path)
    sections = [_contents(path)] if gridded else [str(path)]
    # A run file may be saved anywhere, so the suggested one uses absolute paths.
    is_sonde = gridded and matches_format(lambda: not needs_place(path))
    for describer in (describe_profile,) if is_sonde else (*_DESCRIBERS, *_LAST_DESCRIBERS):
        if describer in _LAST_DESCRIBERS and (gridded or sections[1:]):
            break
        notes: list[str] = []
        try:
            # Terrain tiles and soundings may span many files. Any other table is a single file.
            many = gridded or describer in (describe_profile, describe_terrain)
            if report := describer((path if many else paths[0]).absolute(), notes.append):
                sections.append(report.text(notes))
        except UserError as error:
            sections.append(f"It cannot be used as it is: {error}")
    if len(sections) > 1:
        return "\n\n".join(section.strip() for section in sections)
    if gridded:
        return f"{sections[0]}\n\n{_UNKNOWN_GRIDDED}"
    raise UserError(_why_unknown(paths[0]))


def _contents(path: Path) -> str:
    """List the format and the variables of gridded files."""
    with open_files(path) as files:
        count = len(set(files.paths))
        lines: dict[object, str] = {}
        for dataset in files.datasets:
            for name in field_names(dataset):
                variable = dataset.variables[name]
                shape = ", ".join(f"{dim}: {size}" for dim, size in variable.sizes.items())
                facts = (text_attribute(variable, key) for key in ("long_name", "units"))
                about = ", ".join(filter(None, facts))
                lines.setdefault((name, variable.dims), f"  {name} ({shape})  {about}".rstrip())
    shown = list(lines.values())[:_MAX_VARIABLES]
    if len(lines) > len(shown):
        shown.append(f"  and {len(lines) - len(shown)} more")
    title = f"{path}: {format_of(files.paths[0])}" + (f", {count} files" if count > 1 else "")
    return "\n".join([title, *shown])


def _why_unknown(path: Path) -> str:
    """Explain why a file is not recognized."""
    try:
        first = read_text(path).strip().partition("\n")[0][:60]
    except UserError:
        # Opening it as a gridded file gives a specific error for an archive or a failed download.
        with open_files(path):
            raise
    if path.suffix == ".toml":
        return f"{path} is a run file. Start it with: wavetrain run {path}"
    return (
        f'{path} is not a known kind of file; it begins "{first}". A table needs a header: '
        "z, u, v, N for a profile; lat, u for a zonal wind; lat, lon for a coast or for sources; "
        "lat, lon, speed for wave speeds; lat, lon, altitude for a track; a date for an index."
    )
