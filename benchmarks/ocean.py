"""Ocean rays, caustics, the exact field, and sea level from a file that is read in chunks."""

import tempfile
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr
from harness import Row, growth, measure, report
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import wavetrain
from raydiag import ocean, outline
from raydiag.ocean import equations
from raydiag.ocean.launch import launch, pack_medium
from raydiag.ocean.rays import SCALE, TOLERANCE

YEAR = 365.25
CRITICAL_Y = 2.6 * YEAR * 86400 / (4 * np.pi)
WESTWARD = 0.05  # m/s
RUN = 'kind = "ocean"\n[ocean]\ncoast = "pacific"\n[sea_level]\nfile = "sla.nc"\n'


def gridded_pacific() -> ocean.CoastalWaves:
    lat, lon = np.arange(-79.5, 80), np.arange(0.5, 360)
    north, east = np.radians(lat)[:, None], np.radians(lon)
    speed = 2 + 0.8 * np.cos(2 * north) + 0.1 * np.sin(9 * east) * np.cos(11 * north)
    speed[outline.is_land(lon, lat[:, None])] = np.nan
    field = ocean.GriddedSpeed(xr.DataArray(speed, [("lat", lat), ("lon", lon)]))
    return ocean.CoastalWaves(ocean.Coast.basin("pacific"), speed=field, geometry="sphere")


def seconds_per_ray_in_scipy(waves: ocean.CoastalWaves, rays: xr.Dataset) -> float:
    """Time SciPy on the same equations, with the same tolerance and end times."""
    initial, medium = launch(waves, rays["launch_lat"].values), pack_medium(waves)

    def tendency(_: float, state: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        out = np.empty(state.size)
        equations.tendency(state, medium, parameters, out)
        return out

    limits = {"rtol": TOLERANCE, "atol": TOLERANCE * np.minimum(SCALE, 1e12)}
    start = time.perf_counter()
    for state, parameters, end in zip(
        initial.states, initial.parameters, rays["end_time"], strict=True
    ):
        times = rays["time"].values[rays["time"] <= end]
        solve_ivp(tendency, (0, float(end)), state, "DOP853", times, args=(parameters,), **limits)
    return (time.perf_counter() - start) / rays.sizes["ray"]


def ray_rows() -> Iterator[Row]:
    # The rays cross any land, so that all are traced for the same distance as the baseline's.
    warnings.filterwarnings("ignore", ".* of the rays meet land")
    waves = gridded_pacific()
    lat = np.linspace(-35, 35, 500)
    few = measure(lambda: ocean.trace(waves, lat=lat))
    each = seconds_per_ray_in_scipy(waves, few.value.isel(ray=slice(None, None, 25)))
    drift = f"ω conserved to {float(abs(few.value['frequency_drift']).max()):.0e}"
    yield Row("500 Pacific rays, gridded speed", few, "`solve_ivp`", 500 * each, drift)
    # Latitudes are repeated, because rays nearer the equator would need more output times.
    many = measure(lambda: ocean.trace(waves, lat=lat.repeat(10)), warm_up=False)
    size = f"the result alone is {many.value.nbytes / 1e6:.0f} MB"
    yield replace(growth("5,000 Pacific rays", few, many), accuracy=size)
    lines = measure(lambda: ocean.caustics(waves))
    yield Row("Pacific caustics, gridded speed", lines, "the 500 rays", few.seconds)


def closed_caustic(start: float) -> complex:
    rest = CRITICAL_Y**2 - start**2
    theta = brentq(lambda t: t * np.sin(t) * start**2 - rest * np.cos(t), 0, 1.6)
    return complex(-theta * np.sqrt(rest), start * np.cos(theta))


def straight_coast_rows() -> Iterator[Row]:
    waves = ocean.CoastalWaves(ocean.Coast.straight())
    found, rays = measure(lambda: ocean.caustics(waves)), measure(lambda: ocean.trace(waves))
    line = found.value.isel(line=0)
    closed = [closed_caustic(start) for start in line["launch_y"].values]
    error = f"{np.abs(line['x'].values + 1j * line['y'].values - closed).max():.1f} m"
    yield Row("straight-coast caustic", found, "its 130 rays", rays.seconds, error)

    y = np.linspace(-7e6, 7e6, 600)
    small, large = (
        measure(lambda n=n: ocean.exact_field(np.linspace(-15e6, 0, n), y)) for n in (600, 6000)
    )
    square = np.ones((600, 600), complex)
    product = measure(lambda: square @ square).seconds
    at_coast = small.value["streamfunction"][:, -1]
    error = f"boundary condition met to {float(abs(at_coast - 1).max()):.0e}"
    yield Row("exact field, 600 × 600", small, "a complex matrix product that size", product, error)
    yield growth("exact field, 6,000 × 600", small, large)


def write_altimetry(path: Path, records: int) -> None:
    """A noisy annual wave every 5 days at 0.25°, packed and compressed map by map."""
    lat, lon = np.arange(-49.875, 50, 0.25), np.arange(130.125, 290, 0.25)
    phase = np.radians(lon) * 6.371e6 * np.cos(np.radians(lat))[:, None] / (WESTWARD * 86400)
    land, random = outline.is_land(lon, lat[:, None]), np.random.default_rng(0)
    with netCDF4.Dataset(path, "w") as file:
        for name, values in {"time": 5.0 * np.arange(records), "lat": lat, "lon": lon}.items():
            file.createDimension(name, values.size)
            file.createVariable(name, "f8", name)[:] = values
        file["time"].units = "days since 1993-01-01"
        layout = {"zlib": True, "complevel": 1, "chunksizes": (1, *land.shape), "fill_value": -9999}
        height = file.createVariable("sla", "i2", ("time", "lat", "lon"), **layout)
        height.setncatts({"units": "m", "scale_factor": 1e-3})
        for record in range(records):
            wave = np.cos((2 * np.pi / YEAR * (phase + 5 * record)).astype("f4"))
            noisy = 0.05 * (wave + random.standard_normal(land.shape, "f4"))
            height[record] = np.ma.array(noisy, mask=land)


def read_every_map(path: Path) -> None:
    with netCDF4.Dataset(path) as file:
        for record in range(file.dimensions["time"].size):
            file["sla"][record]


def sea_level_row(records: int, *, warm_up: bool) -> Row:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_altimetry(folder / "sla.nc", records)
        (folder / "run.toml").write_text(RUN)
        once = {"repeats": 1, "warm_up": warm_up}
        run = measure(
            lambda: wavetrain.run(folder / "run.toml", folder / "out", plot=False), **once
        )
        reading = measure(lambda: read_every_map(folder / "sla.nc"), **once)
        with run.value.open("sea_level.nc") as analysis:
            error = float(abs(analysis["radon_speed"] / -WESTWARD - 1).max())
    job = f"sea level, {records:,} maps of 400 × 640 ({records * 400 * 640 * 4e-9:.2g} GB unpacked)"
    accuracy = f"Radon speeds within {100 * error:.2g}%"
    return Row(job, run, "reading the file once", reading.seconds, accuracy)


def rows() -> Iterator[Row]:
    yield from ray_rows()
    yield from straight_coast_rows()
    short = sea_level_row(146, warm_up=True)
    yield short
    long = sea_level_row(1460, warm_up=False)
    yield replace(growth(long.job, short.measured, long.measured), accuracy=long.accuracy)


if __name__ == "__main__":
    report(rows())
