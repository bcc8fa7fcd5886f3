import importlib.util

import numpy as np
import pytest

from tests.wavetrain.readers import samples
from wavetrain.errors import UserError

pytestmark = pytest.mark.skipif(not importlib.util.find_spec("cfgrib"), reason="needs cfgrib")


def write_grib(path, edition=2, level_type="isobaricInhPa"):
    import eccodes

    data = samples.history().isel(lat=slice(None, None, -1))
    grid = {
        "Ni": 24,
        "Nj": 37,
        "latitudeOfFirstGridPointInDegrees": 90,
        "latitudeOfLastGridPointInDegrees": -90,
        "longitudeOfFirstGridPointInDegrees": 0,
        "longitudeOfLastGridPointInDegrees": 345,
        "iDirectionIncrementInDegrees": 15,
        "jDirectionIncrementInDegrees": 5,
        "bitsPerValue": 24,
    }
    # As in a forecast model's file, the same winds come on other kinds of level too.
    levels = [(level_type, 1, 300 if level_type == "isobaricInhPa" else 30), (level_type, 2, 100)]
    with path.open("wb") as file:
        for time, date in list(enumerate(samples.monthly_dates()))[10:27]:
            for name in "uv":
                for kind, index, level in [*levels, ("maxWind", 0, 0)]:
                    message = eccodes.codes_grib_new_from_samples(f"regular_ll_pl_grib{edition}")
                    keys = {"dataDate": int(date.strftime("%Y%m%d")), "typeOfLevel": kind}
                    eccodes.codes_set_key_vals(message, grid | keys | {"level": level})
                    eccodes.codes_set(message, "shortName", name)
                    eccodes.codes_set_values(message, np.ravel(data[name].values[time, index]))
                    eccodes.codes_write(message, file)
                    eccodes.codes_release(message)
    return path


@pytest.mark.parametrize("edition", [1, 2])
def test_grib_gives_the_same_flow_and_leaves_no_index(tmp_path, edition):
    path = write_grib(tmp_path / "winds", edition)
    assert samples.misfit(samples.load(file=path, **samples.WINTERS)[0]) < 1e-6
    assert list(tmp_path.iterdir()) == [path]


def test_model_levels_and_a_cut_file_are_refused(tmp_path):
    path = write_grib(tmp_path / "w.grib", level_type="hybrid")
    with pytest.raises(UserError, match=r"hybrid.*not pressures"):
        samples.load(file=path, level=30)
    path.write_bytes(path.read_bytes()[:-500])
    with pytest.raises(UserError, match="cut short"):
        samples.load(file=path)


@pytest.mark.parametrize("key", ["iScansNegatively", "jPointsAreConsecutive"])
def test_layouts_that_cfgrib_would_misplace_are_refused(tmp_path, key):
    import eccodes

    message = eccodes.codes_grib_new_from_samples("regular_ll_pl_grib2")
    eccodes.codes_set(message, key, 1)
    with (tmp_path / "w.grib").open("wb") as file:
        eccodes.codes_write(message, file)
    with pytest.raises(UserError, match=key):
        samples.load(file=tmp_path / "w.grib")
