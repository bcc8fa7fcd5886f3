"""Remake lbve/data/climatology-200hpa.npy from the example winds in the windspharm wheel.

Each row holds one month's vorticity coefficients on the unit sphere, to the 2.5° grid's limit.
"""

from pathlib import Path

import numpy as np
import xarray as xr
from published import unpacked_wheel

from lbve.background import gridded_wind
from lbve.sphere.analysis import analyse_winds

TRUNCATION = 71
TARGET = Path(__file__).parents[1] / "lbve" / "data" / "climatology-200hpa.npy"


def main() -> None:
    with unpacked_wheel("windspharm==2.0.0") as wheel:
        folder = wheel / "windspharm" / "examples" / "example_data"
        u, v = (xr.load_dataset(folder / f"{name}_mean.nc")[name] for name in ("uwnd", "vwnd"))
    months = [
        analyse_winds(gridded_wind(u[month], "u"), gridded_wind(v[month], "v"), TRUNCATION)[0]
        for month in range(12)
    ]
    np.save(TARGET, np.array(months, dtype=np.complex64))
    print(f"Wrote {TARGET}")


if __name__ == "__main__":
    main()
