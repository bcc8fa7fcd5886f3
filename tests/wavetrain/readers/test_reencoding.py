"""The same winds, stored in the many ways that files store them, give the same response."""

import tempfile
from functools import cache
from pathlib import Path

import cftime
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import lbve
from tests.wavetrain.readers import samples
from tests.wavetrain.readers.samples import LAT, LON, history, monthly_dates, winds, with_times

GAUSSIAN = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(24)[0]))


def relabelled(data, name, values=None, **attrs):
    values = data[name].values if values is None else values
    return data.assign_coords({name: (data[name].dims, values, attrs)})


def staggered():
    v = winds((LAT[1:] + LAT[:-1]) / 2, LON + 7.5).v.rename(lat="slat", lon="lon_v")
    return xr.Dataset({"u": winds().u, "v": v})


def with_poles(value):
    return winds().where(abs(winds().lat) < 90, value)


def scaled(data, factor, units):
    return data.assign({k: (data[k] * factor).assign_attrs(units=units) for k in "uv"})


def stamped_at_ends(data):
    starts = cftime.date2num(monthly_dates("noleap", day=1), samples.DAYS).astype(float)
    ends = np.append(starts[1:], 3 * 365)
    data = relabelled(data, "time", ends, units=samples.DAYS, calendar="noleap", bounds="time_bnds")
    return data.assign(time_bnds=(("time", "nb"), np.stack([starts, ends], axis=1)))


def with_expver(data):
    final = xr.DataArray(np.arange(36) < 24, dims="time")
    parts = {k: xr.concat([data[k].where(~final), data[k].where(final)], "expver") for k in "uv"}
    return data.assign(parts).assign_coords(expver=[5, 1])


def with_members(data):
    spread = xr.DataArray([-3.0, 3.0], {"number": [0, 1]})
    return data.assign({k: (data[k] + spread).assign_attrs(data[k].attrs) for k in "uv"})


def in_plain_variables(data):
    data = data.rename_dims(lat="row", lon="column", level="k")
    return data.drop_indexes(["lat", "lon", "level"]).reset_coords()


def meshed(data):
    lat, lon = (axis.variable.to_base_variable() for axis in xr.broadcast(data.lat, data.lon))
    return data.drop_vars(["lat", "lon"]).assign(XLAT=lat, XLONG=lon).rename_dims(lat="j", lon="i")


def by_standard_name(data):
    u, v = data.u.assign_attrs(standard_name="eastward_wind"), data.v.copy()
    return data.drop_vars(["u", "v"]).assign(a=u, b=v.assign_attrs(standard_name="northward_wind"))


def packed(data, folder):
    packing = {"dtype": "int16", "scale_factor": 0.004, "add_offset": 11.0, "_FillValue": -32767}
    maps = [k for k in data if data[k].ndim > 2]
    steps = {k: packing | {"scale_factor": float(abs(data[k]).max()) / 2e4} for k in maps}
    data.to_netcdf(folder / "w.nc", encoding=steps)


def in_chunks(data, folder):
    chunks = {k: [min(n, 5) for n in data[k].shape] for k in data if data[k].ndim > 2}
    data.to_netcdf(folder / "w.nc", encoding={k: {"chunksizes": c} for k, c in chunks.items()})


def split(*parts):
    def write(data, folder):
        time = "time" if "time" in data.dims else "valid_time"
        for i, part in enumerate(parts):
            data.isel({time: part}).to_netcdf(folder / f"w{i}.nc")

    return write


def by_variable(data, folder):
    maps = [k for k in data if data[k].ndim > 2]
    for name in maps:
        data.drop_vars(set(maps) - {name}).to_netcdf(folder / f"w{name}.nc")


def as_zarr(data, folder):
    pytest.importorskip("zarr")
    data.to_zarr(folder / "w.zarr", consolidated=False)


# One way from each stage is applied, in this order. The first of each is the clean one.
STAGES = {
    "grid": {
        "poles": winds,
        "even count with poles": lambda: winds(np.linspace(-90, 90, 24)),
        "cell centres": lambda: winds(np.arange(-87.5, 90, 5), LON + 7.5),
        "Gaussian in float32": lambda: relabelled(winds(GAUSSIAN), "lat", GAUSSIAN.astype("f4")),
        "Gaussian to two decimals": lambda: relabelled(winds(GAUSSIAN), "lat", GAUSSIAN.round(2)),
        "from -180": lambda: winds(lon=LON - 180),
        "repeated meridian": lambda: winds(lon=np.arange(-180, 181, 15.0)),
        "seam in the middle": lambda: winds(lon=np.roll(LON, 7)),
        "constant pole rows": lambda: with_poles(3.0),
        "missing pole rows": lambda: with_poles(np.nan),
        "staggered": staggered,
    },
    "order": {
        "south first": lambda d: d,
        "north first": lambda d: d.isel(lat=slice(None, None, -1)),
        "westward, from the top": lambda d: d.isel(lon=slice(None, None, -1), level=[2, 1, 0]),
        "dimensions reversed": lambda d: d.transpose(),
    },
    "units": {
        "m s-1": lambda d: d,
        "knots": lambda d: scaled(d, 3600 / 1852, "knots"),
        "cm/s": lambda d: scaled(d, 100, "centimeters/second"),
        "m s**-1": lambda d: scaled(d, 1, "m s**-1"),
        "none": lambda d: scaled(d, 1, ""),
    },
    "levels": {
        "hPa": lambda d: d,
        "Pa": lambda d: relabelled(d, "level", d.level.values * 100, units="Pa"),
        "millibars": lambda d: relabelled(
            d, "level", d.level.values.astype("i4"), units="millibars"
        ),
        "bare Pa": lambda d: relabelled(d, "level", d.level.values * 100),
        "bare hPa": lambda d: relabelled(d, "level"),
    },
    "times": {
        "standard": lambda d: d,
        "360 days": lambda d: with_times(d, monthly_dates("360_day", day=30)),
        "no leap": lambda d: with_times(d, monthly_dates("noleap", 1), "hours since 1850-1-1"),
        "since year 1": lambda d: with_times(
            d, monthly_dates(day=1), "hours since 1-1-1 00:00:0.0"
        ),
        "months since": lambda d: relabelled(
            d, "time", np.arange(36) + 480.5, units="months since 1960-01-01", calendar="360"
        ),
        "yyyymm": lambda d: relabelled(
            d, "time", [t.year * 100 + t.month for t in monthly_dates()]
        ),
        "stamped at ends": stamped_at_ends,
    },
    "extra": {
        "none": lambda d: d,
        "length one": lambda d: d.assign({k: d[k].expand_dims("run", axis=2) for k in "uv"}),
        "expver": with_expver,
        "expver of each time": lambda d: d.assign_coords(expver=("time", ["0001"] * 35 + ["0005"])),
        "members": with_members,
    },
    "axes": {
        "lat, lon": lambda d: d,
        "ERA5": lambda d: d.rename(
            lat="latitude", lon="longitude", level="pressure_level", time="valid_time"
        ),
        "no units": lambda d: relabelled(relabelled(d, "lat"), "lon").rename(level="plev"),
        "x, y": lambda d: relabelled(relabelled(d, "lat"), "lon").rename(lat="Y", lon="X"),
        "plain variables": in_plain_variables,
        "two-dimensional": meshed,
    },
    "names": {
        "u, v": lambda d: d,
        "U, V": lambda d: d.rename(u="U", v="V"),
        "ua, va": lambda d: d.rename(u="ua", v="va"),
        "uwnd, vwnd": lambda d: d.rename(u="uwnd", v="vwnd"),
        "NCL": lambda d: d.rename(u="U_GRD_3_ISBL", v="V_GRD_3_ISBL"),
        "standard names": by_standard_name,
    },
    "files": {
        "netCDF 4": lambda d, folder: d.to_netcdf(folder / "w.nc"),
        "netCDF 3": lambda d, folder: d.to_netcdf(folder / "w.nc", format="NETCDF3_64BIT"),
        "a group": lambda d, folder: d.to_netcdf(folder / "w.nc", group="model/atmosphere"),
        "packed": packed,
        "chunked": in_chunks,
        "Zarr": as_zarr,
        "a file a year": split(slice(24, 36), slice(0, 12), slice(12, 24)),
        "overlapping files": split(slice(0, 14), slice(11, 36), 12),
        "a file a variable": by_variable,
    },
}
# Packing rounds the winds, and a rebuilt pole row is an extrapolation.
INEXACT = {"packed": 2e-5, "constant pole rows": 1e-7, "missing pole rows": 1e-7}


def response(flow):
    forcing = lbve.Divergence(lat=10, lon=120, lat_width=20, lon_width=30)
    return lbve.Model(flow, damping=5e-6).steady(forcing).vorticity.values


@cache
def true_response():
    return response(samples.true_flow())


def check(ways):
    chosen = [ways_of[ways.get(stage, next(iter(ways_of)))] for stage, ways_of in STAGES.items()]
    make, *changes, write = chosen
    data = history(make())
    for change in changes:
        data = change(data)
    with tempfile.TemporaryDirectory() as folder:
        write(data, Path(folder))
        flow, _ = samples.load(file=f"{folder}/w*", **samples.WINTERS)
    error = np.abs(response(flow) - true_response()).max() / np.abs(true_response()).max()
    assert error < max(1e-11, *(INEXACT.get(way, 0) for way in ways.values()))


pytestmark = pytest.mark.filterwarnings("ignore::lbve.ValidityWarning", "ignore:.*Zarr")


@pytest.mark.parametrize(("stage", "way"), [(s, way) for s in STAGES for way in STAGES[s]])
def test_each_way_alone(stage, way):
    check({stage: way})


@given(st.fixed_dictionaries({stage: st.sampled_from(list(w)) for stage, w in STAGES.items()}))
def test_any_ways_together(ways):
    check(ways)
