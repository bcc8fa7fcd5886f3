"""The unbounded domain, against closed forms and against much larger periodic domains."""

import re
import warnings

import numpy as np
import pytest
import xarray as xr

from fourier_ray import Grid, Model, Options, Profile, ValidityWarning, compare, sounding, terrain
from fourier_ray.solver.request import FIELDS
from fourier_ray.unbounded import band_sums, parameters
from fourier_ray.vertical import taylor_goldstein
from tests.fourier_ray.single_mode import SHEAR, error, periodic

pytestmark = pytest.mark.filterwarnings("ignore::fourier_ray.ValidityWarning")
both_methods = pytest.mark.parametrize("method", ["ray", "exact"])


def hill(size=24, spacing=2000):
    return terrain.gaussian(Grid(size, size, spacing), width=2.5 * spacing)


def turning(degrees):
    angles = np.radians(np.linspace(0, degrees, 5))
    u, v = np.linspace(10, 20, 5) * [np.cos(angles), np.sin(angles)]
    return Profile.from_table(np.linspace(0, 10e3, 5), u, v, buoyancy_frequency=0.01)


def worst(field, large):
    return compare(field, large.sel(x=field.x, y=field.y)).max_relative_error


def test_the_reference_on_real_terrain(outside):
    case = xr.load_dataset(outside / "reference" / "lee_endless.nc")
    air = Profile.from_table(case.row, case.u, case.v, n_squared=case.n_squared)
    found = Model(case.terrain, air, Options(method="auto")).solve(case.z)
    assert (found.method, found.boundary, found.damping_per_s) == ("exact", "open", 0)
    assert worst(found.w, case.w) < found.domain_error < 0.02


@both_methods
@pytest.mark.parametrize("axis", ["x", "y"])
def test_every_field_over_a_ridge_is_queneys(method, axis):
    grid, angle = (Grid(256, 1, 4000), 0) if axis == "x" else (Grid(3, 256, 4000), 90)
    air = Profile.linear() if axis == "x" else Profile.linear(0, wind_v=10)
    options = Options(method=method, hydrostatic=True)
    model = Model(terrain.ridge(grid, width=10e3, angle=angle), air, options)
    found = model.solve([0, 1500, 6000], fields=tuple(FIELDS))
    found = found.isel({"xy".replace(axis, ""): 0})
    wave = 100 * 10e3 * np.exp(1e-3j * found.z) / (10e3 - 1j * found[axis])
    expected = {"eta": wave, "b": -1e-4 * wave, "steepness": 1e-3j * wave, "p": 0.12j * wave}
    expected |= {"uv"[axis == "y"]: -0.01j * wave, "w": 10j * wave / (10e3 - 1j * found[axis])}
    for name, values in expected.items():
        assert error(found[name].values, values.real.values) < 0.02, name


@pytest.mark.parametrize("profile", [SHEAR, turning(60), turning(150)], ids=["0°", "60°", "150°"])
def test_every_damped_field_is_that_of_a_much_larger_domain(profile):
    options, case = {"method": "exact", "damping": 1.5e-4}, ([1000, 5000], None)
    found = Model(hill(), profile, Options(**options)).solve(*case, fields=tuple(FIELDS))
    large = periodic(hill(384), profile, **options).solve(*case, fields=tuple(FIELDS))
    assert worst(found.w, large.w) < found.domain_error < 0.02
    for name in FIELDS:
        assert worst(found[name], large[name]) < 0.02, name


@both_methods
@pytest.mark.parametrize("degrees", [60, 150])
def test_the_estimate_holds_in_a_turning_wind_without_damping(method, degrees):
    """No wave is trapped, so an undamped periodic domain does converge, if slowly."""
    options = {"method": method, "hydrostatic": True, "tolerance": 0.04}
    found = Model(hill(16, 8000), turning(degrees), Options(**options)).solve([1000, 5000])
    large = periodic(hill(512, 8000), turning(degrees), damping=0, **options).solve([1000, 5000])
    assert worst(found.w, large.w) < found.domain_error < 0.04


def test_a_wind_that_reverses_far_aloft_does_not_spoil_the_shift(monkeypatch):
    """The two ways of suppressing periodic images share only the solver of each mode."""
    z, u, v = [0, 6e3, 10e3, 14e3, 20e3], [8, 20, 6, 0, -3], [0, 5, 3, 2, -1]
    air = Profile.from_table(z, u, v, buoyancy_frequency=[0.01, 0.01, 0.02, 0.02, 0.02])
    model = Model(hill(16, 4000), air, Options(method="exact"))
    shifted = model.solve([1000, 5000])
    monkeypatch.setattr(parameters, "MAX_WIND_TURNING", -1)
    extrapolated = model.solve([1000, 5000])
    assert (
        worst(shifted.w, extrapolated.w)
        < max(shifted.domain_error, extrapolated.domain_error)
        < 0.02
    )


@both_methods
def test_transient_waves_leave_the_grid(method):
    case, options = ([1500], [2400]), {"method": method, "neglect": 0.003}
    found = Model(hill(16), SHEAR, Options(**options)).solve(*case, momentum=True)
    large = periodic(hill(512 if method == "ray" else 96), SHEAR, **options)
    large = large.solve(*case, momentum=True)
    assert worst(found.w, large.w) < found.domain_error < 0.02
    assert found.flux_x.item() == pytest.approx(large.flux_x.item(), rel=0.01)
    assert worst(periodic(hill(16), SHEAR, **options).solve(*case).w, large.w) > 0.1


def test_the_drag_is_that_of_the_pressure_on_the_hill():
    """Every wave is trapped, so the drag lies wholly in resonances."""
    ground = hill(32, 1000)
    found = Model(ground, SHEAR, Options(method="exact")).solve([0], fields="p", momentum=True)
    pushed = (found.p[0] * -2 * ground.x / 2500**2 * ground).sum() * 1000**2
    assert found.drag_x.item() == pytest.approx(pushed.item(), rel=0.02)


def test_the_boundary_follows_the_terrains_edges():
    def boundary(ground):
        return Model(ground, SHEAR).check([1000]).boundary

    waves = hill() * 0 + np.sin(2 * np.pi * hill().x / 48e3)
    assert boundary(hill()) == boundary(terrain.ridge(Grid(64, 4))) == "open"
    assert boundary(waves) == boundary(hill() + 10) == "periodic"
    with pytest.warns(ValidityWarning, match="100% of its height on the edges"):
        Model(hill() * 0 + hill().x, SHEAR, Options(boundary="open")).check([1000])


def test_the_warning_of_an_unmet_tolerance_gives_a_limit_that_meets_it():
    def solve(limit):
        return Model(hill(16), turning(150), Options(work_limit=limit)).solve([1000, 7000])

    with pytest.warns(ValidityWarning, match="times as long") as caught:
        assert solve(0.002).domain_error > 0.02
    advice = re.search(r"work_limit = ([\d.]+\d|\d)", " ".join(str(w.message) for w in caught))
    assert solve(float(advice[1])).domain_error < 0.02


def test_u_and_eta_are_smooth_where_a_turning_wind_lies_along_the_grid():
    """The wakes of the periodic images would pass over the grid at this height only."""
    z = np.arange(0, 8001, 1000.0)
    angle = np.radians(120) * z / 8000
    air = Profile.from_table(z, 12 * np.cos(angle), 12 * np.sin(angle), buoyancy_frequency=0.01)
    model = Model(hill(16), air, Options(method="exact", tolerance=0.05))
    found = model.solve([5970, 6000, 6030], fields=["eta", "u"])
    for field in (found.eta.values, found.u.values):
        assert error(field[1], (field[0] + field[2]) / 2) < 0.03


def test_the_error_is_measured_in_the_window():
    ground = terrain.gaussian(Grid(128, 128, 2000), width=5000)
    rough = Options(method="ray", work_limit=0.05)
    whole, window = (
        Model(one, SHEAR, rough).solve([2e3]).domain_error
        for one in (ground, ground.assign_attrs(window=[4e4, 4e4]))
    )
    assert window < whole / 2


def test_progress_is_the_fraction_of_the_work(monkeypatch):
    solved, reports, structure = [0], [], taylor_goldstein.structure

    def counted(background, k, *more):
        solved.append(k.size)
        return structure(background, k, *more)

    monkeypatch.setattr(taylor_goldstein, "structure", counted)
    # Threads would work ahead of the reports, by an amount that depends on their scheduling.
    monkeypatch.setattr(band_sums, "in_parallel", band_sums.in_series)
    model = Model(terrain.bell(Grid(128, 128)), SHEAR, Options(method="exact"))
    list(model.levels([2000], progress=lambda fraction: reports.append((sum(solved), fraction))))
    work, fraction = np.transpose(reports)
    assert (np.diff(fraction) >= 0).all()
    assert np.abs(fraction - work / work[-1]).max() < 0.2


@pytest.mark.parametrize("boundary", ["open", "periodic"])
def test_a_very_long_run_reports_its_progress_after_one_mode(boundary):
    class StoppedError(Exception):
        pass

    def stop(fraction):
        raise StoppedError(fraction)

    model = Model(hill(), SHEAR, Options(method="exact", boundary=boundary))
    with pytest.raises(StoppedError) as stopped:
        next(model.levels([2000], [3e6], progress=stop))
    assert 0 < stopped.value.args[0] < 0.01


@pytest.mark.parametrize(
    ("profile", "times", "options", "method"),
    [
        (Profile.linear(), None, {}, "ray"),
        (Profile.linear(), [1800], {}, "exact"),
        (SHEAR, None, {}, "exact"),
        (Profile.linear(10, 0.001), None, {"hydrostatic": True}, "ray"),
        (Profile.linear(10, 0.001), None, {"hydrostatic": True, "tolerance": 1e-4}, "exact"),
        (Profile.linear(), None, {"lid": 4000}, "exact"),
    ],
)
def test_auto_takes_rays_only_where_they_are_good_enough(profile, times, options, method):
    found = Model(hill(), profile, Options(method="auto", **options)).check([0, 3000], times)
    assert found.method == method
    assert "since" in dict(found.notes)["method"]


def test_the_error_of_rays_is_that_of_their_field():
    air, options = Profile.linear(10, 0.004), {"hydrostatic": True, "damping": 0}
    ray, exact = (periodic(hill(), air, method=m, **options).solve([5e3]) for m in ("ray", "exact"))
    found = periodic(hill(), air, method="auto", **options).check([5000])
    assert found.ray_error == pytest.approx(worst(ray.w, exact.w), rel=0.05)


def test_a_sounding_is_anelastic_unless_told_otherwise():
    z = np.arange(0.0, 12_001, 500)
    columns = {"height": z, "temperature": 250 + 0 * z, "u": 20 + 0 * z, "v": 0 * z}
    air = sounding.to_profile(xr.Dataset({name: ("z", one) for name, one in columns.items()}))
    default, boussinesq = (
        periodic(hill(), air, boussinesq=b).solve([10e3]).w for b in (None, True)
    )
    assert default.std() / boussinesq.std() == pytest.approx(np.exp(10e3 / 2 / 7317), rel=0.01)


@pytest.mark.parametrize("boundary", ["open", "periodic"])
def test_a_low_ridge_does_not_overturn_as_the_wind_starts(boundary):
    ridge = terrain.ridge(Grid(256, 1, 400), width=1000)
    model = Model(ridge, Profile.linear(), Options(method="exact", boundary=boundary))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Streamlines")
        found = model.solve([0, 50, 200, 500, 1000], [3600, 10_800], fields="steepness")
    assert 0.04 < found.attrs["max_steepness"] < 0.15
