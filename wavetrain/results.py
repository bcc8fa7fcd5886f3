"""A finished result in its folder."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import xarray as xr

from wavetrain import storage
from wavetrain.errors import UserError
from wavetrain.run_file import RunFile
from wavetrain.version import FORMAT_VERSION

RUN_FILE = "run.toml"


@dataclass(frozen=True)
class Result:
    """The folder that a run wrote, and the content of its summary.json."""

    folder: Path
    summary: dict[str, Any]

    @cached_property
    def settings(self) -> Any:
        """The settings in run.toml, as an object with an attribute for each key."""
        return RunFile.find(self.folder / RUN_FILE).settings()

    def has(self, name: str) -> bool:
        """Whether the run wrote a file of this name."""
        return name in self.summary["files"]

    def open(self, name: str = "field.nc") -> xr.Dataset:
        """One of the netCDF files, read lazily. Times stay plain numbers."""
        if not (self.has(name) and (self.folder / name).is_file()):
            raise UserError(
                f"{self.folder} has no {name}. Make the result again, or check the name."
            )
        return xr.open_dataset(
            self.folder / name, engine="netcdf4", decode_times=False, decode_timedelta=False
        )


def open_result(folder: str | Path) -> Result:
    """Open the folder that a run or a sweep wrote."""
    summary = storage.read_summary(Path(folder))
    if summary is None:
        raise UserError(f"{folder} holds no result. Give the folder that `wavetrain run` wrote.")
    if summary["format_version"] > FORMAT_VERSION:
        raise UserError(
            f"{folder} was written by wavetrain {summary['wavetrain_version']}, in a newer format "
            "than this version reads. Upgrade wavetrain."
        )
    return Result(Path(folder), summary)
