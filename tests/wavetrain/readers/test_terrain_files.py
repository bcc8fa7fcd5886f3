import numpy as np
import pyproj
import pytest
import xarray as xr

from fourier_ray import Grid, terrain
from wavetrain import UserError, read_terrain

ESRI = """\
ncols 4
nrows 2
xllcorner 500000
yllcorner 4400000
cellsize 30.5
NODATA_value -1
1200.5 1201.25 1202.5 1203.5
1100.5 -1 1102.5 1103.5
"""
LAT, LON = np.arange(46, 47, 0.02), np.arange(-8, -6.5, 0.02)
X, Y = 5e5 + 500 * np.arange(60.0), 44e5 + 500 * np.arange(50.0)


def read(path, **keys):
    notes = []
    return read_terrain(path, note=notes.append, **keys).assign_attrs(notes=" ".join(notes))


def hills(rows, columns):
    return 900 + 400 * np.outer(
        np.sin(np.arange(rows.size) / 5), np.cos(np.arange(columns.size) / 7)
    )


def on_sphere():
    return xr.DataArray(hills(LAT, LON), [("lat", LAT), ("lon", LON)], name="elevation")


def on_map():
    return xr.DataArray(hills(Y, X), [("y", Y), ("x", X)], name="elevation")


def curvilinear():
    row, column = np.mgrid[:6, :7]
    maps = {
        "HGT": (100.0 * row, "m"),
        "XLAT": (40 + row + column / 9, "degree_north"),
        "XLONG": (column - row / 9, "degree_east"),
    }
    return xr.Dataset({name: (("j", "i"), v, {"units": u}) for name, (v, u) in maps.items()})


def prepared(elevation):
    return terrain.from_elevation(elevation, Grid(32, 32, 1000.0), base=0).values


@pytest.mark.parametrize(
    "saved",
    [
        ESRI.encode(),
        ESRI.upper().replace("\n", "\r\n").encode("utf-8-sig"),
        ESRI.replace("\n", "\r").encode("utf-16"),
        ("Relief près de Genève\n" + ESRI).encode("cp1252"),
        ESRI.replace(".", ",").encode(),
        ESRI.replace(".", ",").replace(" ", ";").encode(),
        ESRI.replace(" ", ",").replace("\n", ",\n").encode(),
        ESRI.replace(" ", "\u00a0").encode(),
        "".join(f'"{line}"\n' for line in ESRI.splitlines()).encode(),
        ESRI.replace("1202.5 ", "1202.5\n").encode(),
        ESRI.replace("NODATA_value -1\n", "").replace("-1", "-9999").encode(),
        ESRI.replace("xllcorner 500000", "xllcenter 500015.25").encode(),
    ],
    ids=range(12),
)
def test_an_esri_grid_however_it_is_saved(tmp_path, saved):
    (tmp_path / "dem.asc").write_bytes(saved)
    grid = read(tmp_path / "dem.asc").sortby("y")
    expected = [[1100.5, np.nan, 1102.5, 1103.5], [1200.5, 1201.25, 1202.5, 1203.5]]
    np.testing.assert_array_equal(grid, expected)
    np.testing.assert_allclose(grid.x - 5e5, 15.25 + 30.5 * np.arange(4))
    np.testing.assert_allclose(grid.y - 44e5, [15.25, 45.75])
    assert "taken as metres east and north" in grid.notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ESRI[:-8], "7 values, but its header promises 2 rows of 4"),
        (ESRI.replace("cellsize 30.5\n", ""), "positive cellsize"),
        (ESRI.replace("ncols 4", "ncols 4000000000000"), "no more than its 8 values"),
        (ESRI.replace("1102.5", "11o2"), '"11o2" is not a number'),
        ("x,y,z\n1,2,3\n", "not terrain that can be read"),
    ],
)
def test_a_damaged_esri_grid_is_refused(tmp_path, text, message):
    (tmp_path / "dem.asc").write_text(text)
    with pytest.raises(UserError, match=message):
        read(tmp_path / "dem.asc")


def test_an_esri_grid_takes_its_place_from_a_prj_file_or_its_numbers(tmp_path):
    path = tmp_path / "dem.asc"
    path.write_text(ESRI.replace("500000", "7").replace("4400000", "46").replace("30.5", "0.01"))
    assert read(path).lat.values == pytest.approx([46.015, 46.005])
    assert read(path, crs="local").dims == ("y", "x")
    path.write_text(ESRI)
    path.with_suffix(".prj").write_text(pyproj.CRS("EPSG:32613").to_wkt("WKT1_ESRI"))
    assert pyproj.CRS(read(path).crs).to_epsg() == 32613
    with pytest.raises(UserError, match="not a latitude"):
        read(path, crs="EPSG:4326")
    with pytest.raises(UserError, match="not understood"):
        read(path, crs="my map")


def test_elevation_on_a_map_in_feet_is_not_assumed_to_be_metres(tmp_path):
    (path := tmp_path / "dem.asc").write_text(ESRI)
    with pytest.raises(UserError, match=r"terrain\.units"):
        read(path, crs="EPSG:2232")
    assert read(path, crs="EPSG:2232", units="ft")[0, 0] == pytest.approx(1200.5 * 0.3048)
    assert read(path, crs="EPSG:2232+6360")[0, 0] == pytest.approx(1200.5 * 0.3048)


@pytest.mark.parametrize(
    "change",
    [
        lambda a: a[::-1].T,
        lambda a: a.assign_coords(lon=a.lon + 360),
        lambda a: a.rename(lat="y", lon="x").rename("z"),
        lambda a: (a / 0.3048).assign_attrs(units="feet").rename("ROSE"),
        lambda a: (a / 1000).assign_attrs(units="km").rename(lat="latitude", lon="longitude"),
        lambda a: (a * 9.80665).assign_attrs(units="m**2 s**-2").rename("z").expand_dims(time=1),
        lambda a: xr.Dataset({"HGT": a, "landmask": a * 0}),
    ],
    ids=range(7),
)
def test_netcdf_on_the_sphere_however_it_is_laid_out(tmp_path, change):
    change(on_sphere()).to_netcdf(tmp_path / "dem.nc")
    np.testing.assert_allclose(
        prepared(read(tmp_path / "dem.nc")), prepared(on_sphere()), atol=0.01
    )


def test_netcdf_in_kilometres_on_a_cf_projection(tmp_path):
    data = on_map().assign_attrs(grid_mapping="crs").to_dataset()
    data = data.assign_coords({dim: (dim, data[dim].values / 1e3, {"units": "km"}) for dim in "xy"})
    data.to_netcdf(tmp_path / "plain.nc")
    np.testing.assert_allclose(prepared(read(tmp_path / "plain.nc")), prepared(on_map()), atol=0.01)
    data.assign(crs=((), 0, pyproj.CRS("EPSG:32612").to_cf())).to_netcdf(tmp_path / "utm.nc")
    expected = prepared(on_map().assign_attrs(crs="EPSG:32612"))
    np.testing.assert_allclose(prepared(read(tmp_path / "utm.nc")), expected, atol=0.01)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (curvilinear(), "no x and y axes"),
        (on_sphere().expand_dims(time=3), "terrain is one map"),
        (on_sphere().assign_attrs(units="K"), r"neither a length.*terrain\.units"),
        (xr.Dataset({"a": on_sphere(), "b": on_sphere()}), r"terrain\.variable"),
    ],
)
def test_netcdf_that_is_not_one_map_of_heights_is_refused(tmp_path, data, message):
    data.to_netcdf(tmp_path / "dem.nc")
    with pytest.raises(UserError, match=message):
        read(tmp_path / "dem.nc")


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32613"])
def test_geotiff_with_a_void(tmp_path, crs):
    pytest.importorskip("rioxarray")
    source = (on_sphere() if crs == "EPSG:4326" else on_map().assign_attrs(crs=crs)).round()
    raster = source.rename(dict(zip(source.dims, "yx", strict=True))).drop_attrs().astype("int16")
    raster[0, 0] = -32768
    raster[::-1].rio.write_crs(crs).rio.write_nodata(-32768).rio.to_raster(tmp_path / "dem.tif")
    found = read(tmp_path / "dem.tif")
    assert found.isnull().sum() == 1
    np.testing.assert_allclose(
        prepared(found.fillna(source.values[0, 0])), prepared(source), atol=0.01
    )
    raster.expand_dims(band=[1, 2, 3]).rio.write_crs(crs).rio.to_raster(tmp_path / "photo.tif")
    with pytest.raises(UserError, match="one band"):
        read(tmp_path / "photo.tif")


def test_published_terrain_has_degrees_in_x_and_y(outside):
    found = read(outside / "data/colorado_elev.nc")
    assert "metres are assumed" in found.notes
    pikes_peak = found.sel(lat=slice(38.7, 39), lon=slice(-105.2, -104.9))
    assert 3800 < pikes_peak.max() < 4302
    assert found.sel(lat=39.74, lon=-104.99, method="nearest") == pytest.approx(1609, abs=40)
