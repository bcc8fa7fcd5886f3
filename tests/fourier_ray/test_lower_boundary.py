"""The finite-amplitude lower boundary, against Long's solution, the condition itself, and CM1."""

import runpy
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

from fourier_ray import Grid, InputError, Model, Options, Profile, ValidityWarning, terrain
from fourier_ray.boundary import choice, condition
from fourier_ray.comparison import agreement
from fourier_ray.terrain.shapes import as_terrain

ROOT = Path(__file__).parents[2]
U, N, DENSITY = 10.0, 0.01, 1.2
UNIFORM = Profile.linear(U, 0, N)
FINITE = {"method": "exact", "lower_boundary": "finite"}

pytestmark = pytest.mark.filterwarnings("ignore::fourier_ray.ValidityWarning")


def error(found, expected):
    return np.linalg.norm(np.asarray(found) - expected) / np.linalg.norm(expected)


class Long:
    """Long's exact nonlinear solution for uniform flow over a periodic ridge.

    The displacement η is a sum of radiating or decaying modes, fitted to η(x, h) = h by least
    squares. Then u = −U ∂η/∂z and w = U ∂η/∂x.
    """

    def __init__(self, x, height, n=N, count=14):
        self.x, self.height, self.n = x, height, n
        self.k = 2 * np.pi / (x.size * (x[1] - x[0])) * np.arange(1, count + 1)
        self.m = np.sqrt((n / U) ** 2 - self.k**2 + 0j)
        modes = self._modes(height)
        fit = np.linalg.lstsq(np.column_stack([modes.real, -modes.imag, 0 * x + 1]), height)[0]
        self.amplitude = fit[:count] + 1j * fit[count:-1]

    def _modes(self, z):
        return np.exp(1j * (np.outer(self.x, self.k) + np.outer(z + 0 * self.x, self.m)))

    def at(self, z):
        factors = {"eta": 1, "w": 1j * self.k * U, "u": -1j * self.m * U}
        return {name: (self._modes(z) @ (self.amplitude * a)).real for name, a in factors.items()}

    def drag_per_length(self, slope):
        """From the pressure on the ground, by Bernoulli's equation."""
        flow = self.at(self.height)
        pressure = -DENSITY / 2 * ((U + flow["u"]) ** 2 + flow["w"] ** 2)
        return (pressure * slope).sum() * (self.x[1] - self.x[0])


def sinusoid(height, grid):
    k = 2 * np.pi / (grid.nx * grid.spacing)
    ridge = as_terrain(grid, height * np.cos(k * grid.x) * np.ones((grid.ny, 1)))
    return ridge, -height * k * np.sin(k * grid.x)


@pytest.mark.parametrize(("n", "height"), [(N, 400.0), (0.0, 300.0)])
def test_uniform_flow_over_a_sinusoid_is_longs_solution(n, height):
    grid = Grid(64, 1, 500)
    ridge, slope = sinusoid(height, grid)
    exact = Long(grid.x, ridge.values[0], n)
    options = Options(**FINITE, damping=0, tolerance=1e-3)
    z = [-200.0, 150.0, 1000.0, 3000.0]
    waves = Model(ridge, Profile.linear(U, 0, n), options).solve(
        z, fields=["w", "u", "eta"], momentum=True
    )
    for level in z[1:]:
        for name, expected in exact.at(level).items():
            assert error(waves[name].sel(z=level)[0], expected) < 0.005, (name, level)
    valley = ridge.values[0] < z[0]
    assert error(waves.w[0, 0, valley], exact.at(z[0])["w"][valley]) < 0.01
    if n:
        assert waves.drag_per_length == pytest.approx(exact.drag_per_length(slope), rel=0.003)
        linear = Model(ridge, UNIFORM, Options(method="exact", damping=0)).solve(z[1:])
        assert error(linear.w[-1, 0], exact.at(z[-1])["w"]) > 0.3


def test_a_ridge_gives_the_same_waves_along_either_axis_and_with_a_wind_along_it():
    ridge = terrain.ridge(Grid(96, 1, 1000), height=500, width=4000)
    turned = ridge.rename(x="y", y="x").isel(x=[0] * 4).assign_coords(x=1000.0 * np.arange(4))
    oblique = Profile.linear(7, 0, N, wind_v=U)
    first = Model(ridge, UNIFORM, Options(**FINITE)).solve([2000])
    second = Model(turned, oblique, Options(**FINITE)).solve([2000])
    assert first.boundary == "open" and first.linear_error > 0.15
    assert error(second.w[0, :, 0], first.w[0, 0].values) < 0.01


def on_the_ground(field, ground):
    """Interpolate a field to z = h, with separate splines above and below z = 0."""
    values = np.empty(ground.shape)
    for sign in (-1, 1):
        side, points = field.isel(z=sign * field.z.values >= 0), sign * ground.values >= 0
        weights = CubicSpline(side.z, np.eye(side.z.size))(ground.values[points])
        values[points] = (weights.T * side.values[:, points]).sum(axis=0)
    return values


@pytest.mark.parametrize(
    "physics",
    [
        {"boussinesq": False},
        {"coriolis": 3e-4},
        {"lid": 6000, "viscosity": 2000, "diffusivity": 500},
    ],
    ids=["anelastic", "rotating", "lid"],
)
def test_no_air_crosses_the_ground(physics):
    grid = Grid(32, 32, 1500)
    x, y = np.meshgrid(grid.x, grid.y)
    k = 2 * np.pi / 48e3
    phases = k * (3 * x + y), k * (2 * x - y) + 1
    ground = as_terrain(grid, 150 * np.cos(phases[0]) + 150 * np.cos(phases[1]))
    slope_x = -150 * k * (3 * np.sin(phases[0]) + 2 * np.sin(phases[1]))
    slope_y = -150 * k * (np.sin(phases[0]) - np.sin(phases[1]))
    air = Profile.linear(U, 0.004, N, shear_v=0.002, scale_height=8000, top=3000)
    wind = air.at(ground.values.clip(min=0))

    def flow_through_ground(lower_boundary):
        options = Options(
            method="exact", lower_boundary=lower_boundary, damping=1e-4, tolerance=1e-3, **physics
        )
        z = np.linspace(-1, 1, 13) * -float(ground.min())
        waves = Model(ground, air, options).solve(z, fields=["w", "u", "v"])
        w, u, v = (on_the_ground(waves[name], ground) for name in "wuv")
        return error(w, (wind.u + u) * slope_x + (wind.v + v) * slope_y)

    linear = flow_through_ground("linear")
    assert linear > 0.15
    assert flow_through_ground("finite") < linear / 8


@settings(max_examples=3, deadline=None, derandomize=True)
@given(angle=st.floats(0, 2 * np.pi), sign=st.sampled_from([-1, 1]))
def test_the_correction_vanishes_in_proportion_to_the_height(angle, sign):
    hill = sign * terrain.gaussian(Grid(16, 16, 2500), height=1, width=5000)
    air = Profile.linear(U * np.cos(angle), 0.002, N, wind_v=U * np.sin(angle), top=5000)

    def solve(height, lower_boundary):
        options = Options(method="exact", boundary="periodic", lower_boundary=lower_boundary)
        return Model(height * hill, air, options).solve([0, 1000], fields=["w", "u", "p"])

    finite, linear = solve(0.5, "finite"), solve(0.5, "linear")
    for name in "wup":
        assert error(finite[name], linear[name].values) < 2e-3
    assert solve(5, "finite").linear_error == pytest.approx(10 * finite.linear_error, rel=0.03)


def test_late_times_tend_to_the_steady_field_in_valleys_too():
    ridge, _ = sinusoid(400, Grid(32, 1, 1000))
    model = Model(ridge, UNIFORM, Options(**FINITE, damping=1e-3))
    request = {"heights": [-300, 0, 1500], "fields": ["w", "u", "eta"]}
    steady, growing = model.solve(**request), model.solve(times=[0, 12_000], **request)
    for name in request["fields"]:
        assert not growing[name][0].any()
        assert error(growing[name][1], steady[name].values) < 0.005


def test_rays_can_be_launched_from_the_finite_boundary():
    ridge, _ = sinusoid(400, Grid(32, 1, 1000))
    ray, exact = (
        Model(ridge, UNIFORM, Options(method=method, lower_boundary="finite", damping=0))
        .solve([-200, 2000])
        .w
        for method in ("ray", "exact")
    )
    assert error(ray, exact.values) < 0.005


@pytest.fixture(scope="module")
def plateau_and_plain():
    x = np.arange(-60e3, 60e3, 1000.0)
    height = 2000 + 500 * np.exp(-((x / 5e3) ** 2)) - 350 * (1 + np.tanh((x - 15e3) / 8e3))
    elevation = xr.DataArray(height, {"x": x}, attrs={"units": "m"})
    return terrain.from_elevation(elevation, Grid(128, 1, 1000), size=80e3, base=2000, margin=0)


def test_real_terrain_has_the_finite_boundary_and_levels_down_to_the_ground(plateau_and_plain):
    air = Profile.linear(20, 0, N)
    model = Model(plateau_and_plain, air)
    waves = model.solve(fields=["w", "u"])
    assert model.lower_boundary == waves.lower_boundary == "finite"
    assert waves.z[0] == pytest.approx(-700, abs=20)  # the plain, less its taper
    assert waves.z[1:].values.tolist() == list(range(-500, 10_001, 500))
    assert model.solve(np.arange(0, 10_001, 500)).z.size == 21
    # Just above the lee slope, the air descends with the ground.
    slope = plateau_and_plain.differentiate("x").sel(x=19e3).item()
    there = waves.sel(z=-500, x=19e3)
    assert there.w.item() == pytest.approx((20 + there.u.item()) * slope, rel=0.05)
    with pytest.raises(InputError, match="below the lowest ground"):
        model.solve([-3000])
    for options in (Options(method="ray"), Options(lower_boundary="linear")):
        linear = Model(plateau_and_plain, air, options)
        assert linear.lower_boundary == "linear" and linear.solve().z[0] == 0
    assert Model(terrain.bell(Grid(16, 16)), air).lower_boundary == "linear"


def test_a_small_margin_of_level_ground_changes_nothing():
    x = np.arange(-20e3, 20e3, 500.0)
    height = 400 * np.exp(-np.add.outer(x**2, x**2) / 2500**2)
    elevation = xr.DataArray(height, [("y", x), ("x", x)], attrs={"units": "m"})
    grid, air = Grid(32, 32, 1000), Profile.linear(U, 0, N, wind_v=3)
    ground = terrain.from_elevation(elevation, grid, size=24e3, base=0, margin=5e3)
    alone = as_terrain(grid, ground.values)
    found, expected = (Model(one, air, Options(**FINITE)).solve([1500]) for one in (ground, alone))
    assert found.linear_error > 0.1 and error(found.w, expected.w.values) < 0.02


def test_a_linear_solution_reports_its_error():
    ridge = terrain.ridge(Grid(128, 1, 1000), height=700, width=3000)
    air, z = Profile.linear(U, 0.003, N, top=10e3), [1400, 2100, 3600]
    finite = Model(ridge, air, Options(**FINITE)).solve(z)
    with pytest.warns(ValidityWarning, match="too high for the linear lower boundary"):
        linear = Model(ridge, air, Options(method="exact")).solve(z)
    assert linear.linear_error == pytest.approx(agreement(linear.w, finite.w)[1], rel=0.25)
    assert "linear_error" not in Model(ridge / 20, air).solve(z).attrs


def test_a_coarsened_working_grid_gives_the_same_waves(monkeypatch):
    ridge = terrain.ridge(Grid(512, 1, 200), height=500, width=4000)
    fine = Model(ridge, UNIFORM, Options(**FINITE, boundary="periodic")).solve([2000])
    monkeypatch.setitem(choice.MAX_POINTS, "finite", 128)
    coarse = Model(ridge, UNIFORM, Options(**FINITE, boundary="periodic")).solve([2000])
    assert 0 < error(coarse.w, fine.w.values) < 0.01


def test_a_failed_iteration_gives_the_linear_waves_and_says_so(monkeypatch):
    ridge = terrain.ridge(Grid(64, 1, 1000), height=2500, width=4000)
    monkeypatch.setattr(condition, "MAX_ITERATIONS", 1)
    with pytest.warns(ValidityWarning, match="did not converge.*blocked.*dividing-streamline"):
        failed = Model(ridge, UNIFORM, Options(**FINITE)).solve([3000])
    assert failed.w.equals(Model(ridge, UNIFORM, Options(method="exact")).solve([3000]).w)
    assert "linear_error" not in failed.attrs


def test_valleys_stay_linear_if_the_iteration_fails_with_them(monkeypatch):
    ridge = terrain.ridge(Grid(128, 1, 1000), height=400, width=4000)
    ground = ridge - 0.3 * ridge.roll(x=30)
    options = Options(**FINITE, boundary="periodic")
    whole = Model(ground, UNIFORM, options).solve([2000]).w.values
    linear = Model(ground, UNIFORM, Options(method="exact", boundary="periodic")).solve([2000]).w
    solve, residuals = condition.BoundaryCondition.solve, iter([1.0, 0.0])
    monkeypatch.setattr(
        condition.BoundaryCondition,
        "solve",
        lambda *given: solve(*given)._replace(residual=next(residuals)),
    )
    with pytest.warns(ValidityWarning, match="only for the ground above the base"):
        upper = Model(ground, UNIFORM, options).solve([2000]).w
    assert 0 < error(upper, whole) < error(linear, whole) / 3


@pytest.mark.parametrize(("height", "wind"), [(0, U), (300, 0)])
def test_without_terrain_or_wind_there_is_nothing_to_correct(height, wind):
    hill = height * terrain.gaussian(Grid(16, 16), height=1)
    waves = Model(hill, Profile.linear(wind), Options(**FINITE)).solve([500])
    assert waves.linear_error == 0 and not waves.w.any()


@pytest.mark.parametrize(
    ("name", "correlation", "l2", "warns"),
    [
        ("trapped_600", 0.996, 0.10, False),
        ("uniform_0.3", 0.9, 0.40, False),
        ("ranges_full", 0.74, 0.79, True),
        ("lakes_full", 0.91, 0.46, True),
        ("front_full", 0.95, 0.33, False),
    ],
)
def test_agreement_with_a_nonlinear_model(name, correlation, l2, warns, request):
    cm1 = runpy.run_path(str(ROOT / "benchmarks" / "cm1.py"))
    file = cm1["STORED"] / f"{name}.nc"
    if not file.exists():
        file = request.getfixturevalue("outside") / "reference" / "cm1" / file.name
    case = xr.load_dataset(file)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ValidityWarning)
        found = cm1["scores"](case, cm1["solve"](case, "finite"))
    assert found[0] >= correlation and found[1] <= l2
    assert bool(caught) == warns
