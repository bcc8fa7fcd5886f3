import numpy as np
import pyproj
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from fourier_ray import Grid, InputError, ValidityWarning, terrain

GRID = Grid(96, 96, 1000.0)
GEOD = pyproj.Geod(ellps="WGS84")


def in_metres(function, step=500.0, half=40e3):
    axis = np.arange(-half, half + step / 2, step)
    return xr.DataArray(function(*np.meshgrid(axis, axis)), {"y": axis, "x": axis}, ("y", "x"))


def hill_at(lon, lat, summit):
    """A round hill on the ellipsoid, 1 km high and 8 km wide."""
    distance = GEOD.inv(lon, lat, np.full_like(lon, summit[0]), np.full_like(lat, summit[1]))[2]
    return 1000 * np.exp(-((distance / 8e3) ** 2))


def on_sphere(lon, lat, summit):
    return xr.DataArray(hill_at(*np.meshgrid(lon, lat), summit), [("lat", lat), ("lon", lon)])


def hill_on_plane(east=0.0, north=0.0):
    x, y = np.meshgrid(GRID.x, GRID.y)
    return 1000 * np.exp(-((x - east) ** 2 + (y - north) ** 2) / 8e3**2)


def test_bell_has_the_papers_spectrum():
    grid = Grid(256, 256, 1000.0)
    spectrum = np.fft.rfft2(np.fft.ifftshift(terrain.bell(grid).values))[0, 1:60]
    k = 2 * np.pi * np.arange(1, 60) / 256e3
    exact = 100 * 2500**2 / (2 * np.pi) * np.exp(-2500 * k)
    np.testing.assert_allclose(spectrum.real * (1000 / (2 * np.pi)) ** 2, exact, rtol=5e-3)


def test_shapes_have_their_stated_widths():
    def at(hill, x, y):
        return float(hill.sel(x=x, y=y))

    assert at(terrain.gaussian(GRID, width=3000), 0, 3000) == pytest.approx(100 / np.e)
    oval = terrain.elliptical(GRID, width=2000, length=5000, angle=np.degrees(np.arctan2(3, 4)))
    assert at(oval, -3000, 4000) == pytest.approx(100 / 2**1.5)
    assert at(terrain.ridge(GRID, width=2000), 2000, -48000) == pytest.approx(50)
    short = terrain.ridge(GRID, width=2000, length=20e3, angle=90)
    assert [at(short, 10e3, 0), at(short, 12e3, 0)] == pytest.approx([100, 50])


def test_doubtful_shapes_are_reported():
    with pytest.warns(ValidityWarning, match="not resolved"):
        terrain.bell(GRID, width=500)
    with pytest.warns(ValidityWarning, match="own copy"):
        terrain.bell(GRID, width=30e3)
    with pytest.raises(InputError, match="endless ridge"):
        terrain.ridge(GRID, angle=30)
    with pytest.raises(InputError, match="width"):
        terrain.gaussian(GRID, width=np.nan)


@pytest.mark.parametrize("step", [0.004, 0.02])
def test_a_round_hill_at_high_latitude_stays_round(step):
    source = on_sphere(np.arange(8, 12, 2 * step), np.arange(66, 64, -step), (10, 65))
    result = terrain.from_elevation(source, GRID, centre={"lat": 65, "lon": 10})
    np.testing.assert_allclose(result, hill_on_plane(), atol=2)
    np.testing.assert_allclose(
        hill_at(result.lon.values, result.lat.values, (10, 65)), result, atol=2
    )


@pytest.mark.parametrize(
    "lon", [np.arange(-180, 180.01, 0.02), np.r_[178:180:0.02, -180:-178:0.02]]
)
def test_the_date_line_leaves_no_seam(lon):
    source = on_sphere(lon, np.arange(-17.5, -16.5, 0.02), (180, -17))
    result = terrain.from_elevation(source, GRID, centre={"lat": -17, "lon": -180})
    np.testing.assert_allclose(result, hill_on_plane(), atol=2)
    assert np.abs(result.lon.diff("x")).max() < 0.02


@pytest.mark.parametrize("crs", ["EPSG:32632", "EPSG:3857", "EPSG:3413"])
def test_a_map_projection_is_turned_to_north_and_true_scale(crs):
    project = pyproj.Proj(crs)
    summit = GEOD.fwd(13, 65, 0, 5000)[:2]
    x, y = (middle + np.arange(-1e5, 1e5, 800) for middle in project(13, 65))
    values = hill_at(*project(*np.meshgrid(x, y), inverse=True), summit)
    source = xr.DataArray(values, [("y", y), ("x", x)], attrs={"crs": crs})
    result = terrain.from_elevation(source, GRID, centre={"lat": 65, "lon": 13})
    np.testing.assert_allclose(result, hill_on_plane(north=5000), atol=3)


@given(st.floats(300, 1990), st.floats(4000, 20_000))
def test_short_waves_do_not_alias_and_long_ones_are_kept(short, long):
    def long_wave(x, y):
        return 100 * np.cos(2 * np.pi * y / long)

    source = in_metres(
        lambda x, y: 500 + long_wave(x, y) + 100 * np.cos(2 * np.pi * x / short), 125
    )
    core = terrain.from_elevation(source, GRID, base=500).sel(
        x=slice(-2e4, 2e4), y=slice(-2e4, 2e4)
    )
    assert np.abs(core - long_wave(core.x, core.y)).max() < 1


def test_high_edges_fall_gently_to_the_base():
    slope = 0.02
    result = terrain.from_elevation(in_metres(lambda x, y: 2000 + slope * x), GRID)
    assert result.attrs["base_altitude"] == 2000
    assert np.abs(result.values[0]).max() == np.abs(result.values[:, 0]).max() == 0
    # Tapering the edge straight to the base would make this five times the terrain's own slope.
    assert np.abs(result.diff("x")).max() / GRID.spacing < 2 * slope


def test_the_sea_is_flat_and_gaps_are_filled():
    source = in_metres(lambda x, y: 500 - np.hypot(x, y) / 20)
    island = terrain.from_elevation(source, GRID)
    assert island.attrs["base_altitude"] == 0
    assert np.abs(island.sel(x=slice(2e4, None))).max() < 1e-3
    sea_missing = terrain.from_elevation(source.where(source > 0), GRID, gaps="sea")
    np.testing.assert_allclose(sea_missing, island, atol=1e-3)
    with pytest.warns(ValidityWarning, match="missing"):
        holed = terrain.from_elevation(source.where(source.x != 3000, -32768), GRID)
    np.testing.assert_allclose(holed, island, atol=15)
    assert terrain.from_elevation(source, GRID, sea_level=None).attrs["base_altitude"] < -500


def test_natural_spacing_holds_the_whole_file():
    source = in_metres(np.hypot) / 100
    assert terrain.natural_spacing(source, 512, 512) == 500
    spacing = terrain.natural_spacing(source, 64, 64)
    assert spacing == 1900
    window = terrain.from_elevation(source, Grid(64, 64, spacing)).attrs["window"]
    np.testing.assert_allclose(window, 80e3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"centre": {"x": 1e6, "y": 0}}, "outside the terrain"),
        ({"centre": {"lat": 1, "lon": 0}}, "Give the centre as x and y"),
        ({"centre": {"x": 39e3, "y": 0}}, "move the centre"),
        ({"size": 2e5}, "does not fit"),
        ({"taper": 0}, "taper"),
    ],
)
def test_impossible_windows_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        terrain.from_elevation(in_metres(np.hypot) / 100, GRID, **options)


def test_an_undeclared_code_is_a_gap_unless_there_is_deep_water():
    plateau = in_metres(lambda x, y: np.where(x == 0, -999.0, 1500.0))
    with pytest.warns(ValidityWarning, match="missing"):
        assert np.abs(terrain.from_elevation(plateau, GRID)).max() < 0.01
    seabed = terrain.from_elevation(in_metres(lambda x, y: x / 500 - 999), GRID, sea_level=None)
    assert seabed.sel(x=0, y=0) + seabed.base_altitude == pytest.approx(-999)
