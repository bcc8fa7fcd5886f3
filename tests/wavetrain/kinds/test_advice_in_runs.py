"""A run that is refused succeeds once the advice in the message is followed."""

import numpy as np
import pytest
import xarray as xr

import lbve
from wavetrain import UserError

GRID = lbve.Grid.regular(10)
LAT, LON = (np.radians(GRID.coords[name]).drop_attrs() for name in ("lat", "lon"))
SPHERE = "model = {truncation = 8, check_stability = false}\noutput = {resolution = 10}\n"
ROSSBY = f'kind = "rossby"\n{SPHERE}background.months = [1]\n'
LAYERS = f'kind = "baroclinic"\n{SPHERE}background.jets = 20\n'.replace("= 8", "= 8, levels = 5")
LAYER = f'kind = "baroclinic"\n{SPHERE}'.replace("= 8", "= 8, equivalent_depth = 250")
HEATED = LAYERS + "forcing = [{lat = 30, lon = 150}]\n"
LEE = 'kind = "lee"\ngrid = {nx = 16, ny = 16, heights = [500, 1000], boundary = "periodic"}\n'
OCEAN = 'kind = "ocean"\nrays.spacing = 10\nocean.coast = "pacific"\n'
EDDIES = 'observed = {file = "air.nc", minus = "zonal-mean"}\n'
DIAGNOSED = LAYERS + 'diagnosed.file = ["air.nc", "omega.nc"]\n'

# The advice, the run file, the keys that are refused, and those that are then added.
CASES = [
    (
        "Add one to output.levels",
        HEATED + EDDIES,
        ["observed.levels=[850,700]", "output.levels=[500,250]"],
        ["output.levels=[700,500,250]"],
    ),
    (
        "give one as observed.level",
        LAYERS + EDDIES,
        ["observed.file=200.nc", "observed.levels=all"],
        ["observed.levels=", "observed.level=200"],
    ),
    (
        "Give one level, as observed.level",
        LAYER + EDDIES,
        ["observed.levels=[500,300]"],
        ["observed.levels=", "observed.level=500"],
    ),
    (
        "Choose a period that both cover",
        LAYERS + EDDIES,
        ['observed.file=["winds.nc","january_t.nc"]', "observed.levels=all"],
        ["observed.months=[1]"],
    ),
    (
        "choose another observed.minus",
        ROSSBY + EDDIES,
        ["observed.levels=[500,200]", "observed.minus=background"],
        ["observed.minus=zonal-mean"],
    ),
    (
        "one of the diagnosed levels: 850, 700",
        DIAGNOSED,
        ["diagnosed.level=600"],
        ["diagnosed.level=700"],
    ),
    (
        "needs daily records",
        DIAGNOSED + 'forcing = [{diagnosed = "transient"}]',
        ["diagnosed.file=monthly.nc"],
        ['diagnosed.file=["air.nc","omega.nc"]'],
    ),
    (
        "Interpolate them to one grid",
        DIAGNOSED,
        ['diagnosed.file=["air.nc","coarse_omega.nc"]'],
        ['diagnosed.file=["air.nc","omega.nc"]'],
    ),
    (
        "choose the pressures with diagnosed.levels",
        DIAGNOSED,
        ["diagnosed.file=sigma.nc"],
        ["diagnosed.levels=[700,500,300]"],
    ),
    (
        "name them with forcing.0.u and forcing.0.v",
        ROSSBY + 'forcing = [{type = "winds", file = "odd.nc", minus = "nothing"}]',
        [],
        ["forcing.0.u=u", "forcing.0.v=second"],
    ),
    (
        "Choose a column with profile.lat and profile.lon",
        LEE,
        ["profile.file=monthly.nc"],
        ["profile.lat=40", "profile.lon=100"],
    ),
    (
        "not soundings. Remove it",
        LEE,
        ["profile.file=sounding.csv", "profile.above=shear"],
        ["profile.above="],
    ),
    (
        "or with profile.wind_units",
        LEE,
        ["profile.file=centimetres.csv"],
        ["profile.wind_units=cm/s"],
    ),
    (
        'such as "knots"',
        LEE,
        ["profile.file=sounding.csv", "profile.wind_units=K"],
        ["profile.wind_units=knots"],
    ),
    (
        "which profile.series needs. Add them",
        LEE + 'profile = {file = "monthly.nc", lat = 40, lon = 100, series = true}',
        ["track.file=undated.csv"],
        ["track.file=dated.csv"],
    ),
    (
        "Name the column and its units in the header",
        OCEAN,
        ['ocean.speed={file="speed.csv",units="cm/s"}'],
        ["ocean.speed=speed.csv"],
    ),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    sign = xr.DataArray([1.0, -1, -1, 1], [("time", xr.date_range("2001-01-30", periods=4))])
    level = xr.DataArray([850.0, 700, 500, 300, 200], dims="level", attrs={"units": "hPa"})
    level = level.assign_coords(level=level)
    wave = (2 + sign) * np.cos(LAT) ** 2 * np.cos(2 * LON - level / 300)
    fields = {"u": (20 * np.cos(LAT) + wave, "m/s"), "v": (wave, "m/s"), "t": (250 + wave, "K")}
    fields |= {"omega": (wave / 100, "Pa/s"), "ps": (1e5 + 0 * sign * LAT * LON, "Pa")}
    data = xr.Dataset(
        {name: one.assign_attrs(units=units) for name, (one, units) in fields.items()}
    )
    data = data.transpose("time", "level", ...)
    terms = {"standard_name": "atmosphere_sigma_coordinate", "formula_terms": "sigma: level ps: ps"}
    gridded = {
        "air": data.drop_vars("omega"),
        "omega": data[["omega"]],
        "coarse_omega": data[["omega"]].thin(lon=2),
        "winds": data[["u", "v"]],
        "january_t": data[["t"]].sel(time="2001-01"),
        "200": data[["u", "v"]].sel(level=[200]),
        "odd": data[["u", "v"]].sel(level=200).rename(v="second") / 10,
        "monthly": data.resample(time="MS").mean(keep_attrs=True),
        "sigma": data.assign_coords(level=("level", level.values / 1000, terms)),
    }
    for name, dataset in gridded.items():
        dataset.to_netcdf(folder / f"{name}.nc")
    heights, points = range(0, 9000, 500), np.mgrid[-60:61:20, 110:300:20].reshape(2, -1).T
    tables = {
        "sounding": ["z,T,u,v", *(f"{z},{15 - z / 200},10,0" for z in heights)],
        "centimetres": ["z,T,u,v", *(f"{z},{15 - z / 200},500,0" for z in heights)],
        "undated": ["x,y,z", "0,0,700", "900,0,700"],
        "dated": ["x,y,z,time", "0,0,700,2001-01-15T12:00", "900,0,700,2001-01-15T12:01"],
        "speed": ["lat,lon,speed (cm/s)", *(f"{lat},{lon},280" for lat, lon in points)],
    }
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(rows))
    return folder


@pytest.mark.filterwarnings("ignore::lbve.ValidityWarning")
@pytest.mark.parametrize(("advice", "text", "refused", "added"), CASES, ids=[c[0] for c in CASES])
def test_the_advice_leads_to_a_result(
    run_text, tmp_path, folder, advice, text, refused, added, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    for path in folder.iterdir():
        (tmp_path / path.name).symlink_to(path)
    with pytest.raises(UserError, match=advice):
        run_text(text, overrides=refused)
    assert run_text(text, overrides=[*refused, *added]).summary["inputs"]
