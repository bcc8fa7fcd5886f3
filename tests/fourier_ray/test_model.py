"""How the model takes requests, hands out levels, and rejects bad input."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from fourier_ray import Grid, InputError, Model, Options, Profile, compare, terrain
from fourier_ray.comparison import agreement
from fourier_ray.solver import buffer
from fourier_ray.solver import request as requests
from fourier_ray.solver.request import FIELDS
from tests.fourier_ray.single_mode import SHEAR, TURNING, error, periodic
from wavebase.threads import in_series

pytestmark = pytest.mark.filterwarnings("ignore::fourier_ray.ValidityWarning")
HILL = terrain.bell(Grid(48, 35))


def test_the_result_is_labelled():
    found = Model(HILL, SHEAR).solve([500, 100], [60, 0], fields=tuple(FIELDS), momentum=True)
    assert found.w.dims == ("time", "z", "y", "x")
    assert (found.flux_x.dims, found.drag_y.dims) == (("time", "z"), ("time",))
    assert (list(found.z), list(found.time)) == ([500, 100], [60, 0])
    assert all("units" in variable.attrs for variable in found.variables.values())
    assert periodic(HILL, SHEAR).solve(500).w.dims == ("z", "y", "x")


@pytest.mark.parametrize("method", ["ray", "exact"])
def test_a_level_does_not_depend_on_the_others(method):
    model = periodic(HILL, TURNING, method=method)
    among = model.solve([7100, 0, 2300, 2300], [1800, 200], fields=("u", "w"))
    alone = model.solve([2300], [1800], fields=("w", "u"))
    for name in "uw":
        assert error(among[name][0, 2].values, alone[name][0, 0].values) < 3e-3
        assert among[name][0, 2].equals(among[name][0, 3])


def test_passes_through_a_file_give_the_same_fields(monkeypatch):
    def solve():
        heights, times = [3000, 0, 1000], [600, 1200, 1800, 2400, 3000]
        return periodic(HILL, TURNING).solve(heights, times, fields=("w", "eta"), momentum=True)

    at_once = solve()
    monkeypatch.setattr(buffer, "MAX_BUFFER_BYTES", 35_000)
    monkeypatch.setattr(requests, "_LEVELS_IN_A_PASS", 6)
    monkeypatch.setattr(requests, "_BATCH_MODES", (70, 70))
    xr.testing.assert_allclose(solve(), at_once, rtol=1e-9)


def test_memory_does_not_grow_with_heights_and_times(monkeypatch):
    # With threads, the number of batches in memory would depend on their scheduling.
    monkeypatch.setattr("fourier_ray.solver.periodic.in_parallel", in_series)
    monkeypatch.setattr(buffer, "MAX_BUFFER_BYTES", 2**20)
    model = periodic(terrain.bell(Grid(128, 128)), Profile.linear())

    def peak(heights, times):
        case = np.linspace(0, 9000, heights), np.linspace(600, 7200, times)
        tracemalloc.start()
        try:
            assert sum(1 for _ in model.levels(*case)) == heights * times
            return tracemalloc.get_traced_memory()[1], model.memory(*case)
        finally:
            tracemalloc.stop()

    model.solve([0])
    (few, _), (many, estimate) = peak(20, 3), peak(60, 10)
    assert many < 1.5 * few
    assert many < estimate


def test_progress_increases_to_one():
    seen = []
    Model(HILL, SHEAR).solve([500, 1000], [600, 1200], progress=seen.append)
    assert seen == sorted(seen)
    assert seen[-1] == pytest.approx(1)


def test_neglected_modes_cost_no_more_than_is_allowed():
    hill = terrain.gaussian(Grid(64, 64), width=4000)
    every, most = (periodic(hill, SHEAR, neglect=n).solve([0]).w for n in (0, 0.02))
    assert 1e-3 < error(most, every) < 0.02


@pytest.mark.parametrize("method", ["ray", "exact"])
@pytest.mark.parametrize("times", [None, [600]])
def test_flat_ground_or_calm_air_makes_no_waves(method, times):
    for ground, air in ((0 * HILL, SHEAR), (HILL, Profile.linear(wind=0))):
        found = Model(ground, air, Options(method=method)).solve([0, 900], times, momentum=True)
        assert not any(field.any() for field in found.values())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Model(HILL.values, SHEAR), "DataArray on"),
        (lambda: Model(HILL.where(HILL.x > 0), SHEAR), "missing"),
        (lambda: Model(HILL[::-1], SHEAR), "y must increase"),
        (lambda: Model(HILL.assign_coords(x=HILL.x.assign_attrs(units="km")), SHEAR), "in km"),
        (lambda: Model(HILL.assign_attrs(units="ft"), SHEAR), "in ft"),
        (lambda: Model(HILL, SHEAR.to_dataset()), "must be a Profile"),
        (lambda: Model(HILL, SHEAR).solve([-1]), "heights must"),
        (lambda: Model(HILL, SHEAR).solve([]), "heights must"),
        (lambda: Model(HILL, SHEAR).solve([3e5]), "Stay below"),
        (lambda: Model(HILL, SHEAR).solve([0], [np.nan]), "times must"),
        (lambda: Model(HILL, SHEAR).solve([0], np.array([1], "m8[h]")), "times must"),
        (lambda: Model(HILL, SHEAR).levels([0], fields=["theta"]), "no field 'theta'"),
        (lambda: Model(HILL, SHEAR, Options(coriolis="latitude")), "no geographic coordinates"),
        (lambda: Model(HILL, SHEAR, Options(method="ray", lid=3000)), "which has no lid"),
        (lambda: Model(HILL, SHEAR, Options(method="auto", lid=3000)).solve([4e3]), "the lid"),
        (lambda: Options(lid="sea"), "lid"),
        (lambda: Options(tolerance=0), "tolerance"),
        (lambda: Options(method="wkb"), "method"),
        (lambda: Options(crossings="both"), "crossings"),
        (lambda: Options(damping=-1), "damping"),
        (lambda: Options(neglect=0.5), "neglect"),
        (lambda: Options(alpha=-0.1), "amplify"),
        (lambda: Grid(0, 4), "nx"),
        (lambda: compare(HILL, HILL[1:]), "differ"),
    ],
)
def test_bad_input_is_rejected(call, message):
    with pytest.raises(InputError, match=message) as caught:
        call()
    assert caught.value.argument


def test_agreement_is_correlation_and_relative_error():
    a, b = np.random.default_rng(0).normal(size=(2, 50)) + 1
    assert agreement(a, b) == pytest.approx((np.corrcoef(a, b)[0, 1], error(a, b)))
    assert np.isnan(agreement(a, 0 * b)).all()
    scores = compare(HILL * xr.DataArray([1.0, -2.0], dims="z"), HILL.expand_dims(z=2))
    assert scores.correlation.values == pytest.approx([1, -1])
    assert scores.relative_error.values == pytest.approx([0, 3])


@pytest.mark.parametrize(
    ("given", "method"),
    [
        ({}, "auto"),
        ({"hydrostatic": True, "ramp_time": 60}, "auto"),
        ({"crossings": "counted"}, "ray"),
        ({"alpha": 0.1}, "ray"),
        ({"method": "auto", "airy": True}, "auto"),
        ({"method": "auto", "evanescent": False}, "ray"),
        ({"method": "exact", "airy": False}, "exact"),
    ],
)
def test_an_option_of_the_ray_method_selects_it(given, method):
    assert Options(**given).method == replace(Options(**given), tolerance=0.1).method == method
