"""Wave lift and ridge lift, their wavelength, and the warning that waves are too steep."""

import warnings

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq

import wavetrain
from fourier_ray import Grid, Model, Options, Profile, ValidityWarning, sounding, terrain
from fourier_ray.products.lift import Slopes, local_wavelength
from fourier_ray.products.summary import without_wakes

RIDGE = terrain.ridge(Grid(512, 1, 500), height=100, width=2500)


def solve(ground, air, heights, fields=("w",), **options):
    """The solution, and the text of its warnings."""
    with warnings.catch_warnings(action="ignore", category=ValidityWarning):
        found = Model(ground, air, Options(method="exact", **options)).solve(heights, fields=fields)
    return found, found.attrs.get("warnings", "")


@pytest.mark.parametrize("z", [100.0, 1000.0, 3000.0])
def test_potential_flow_over_a_ridge_has_the_closed_form(z):
    # The Witch of Agnesi of half-width a is displaced by h a (a + z)/(x² + (a + z)²).
    x, depth = -2000.0, 2500 + z
    exact = -10 * 100 * 2500 * depth * 2 * x / (x**2 + depth**2) ** 2
    found = Slopes(RIDGE, Profile.linear(10)).potential_flow(z, 0, 256 - 4)
    assert found == pytest.approx(exact, rel=0.08)


def test_without_buoyancy_all_lift_is_ridge_lift():
    found, _ = solve(RIDGE, Profile.linear(10, buoyancy_frequency=1e-5), [200, 1000, 3000])
    assert found.ridge_lift == found.best_lift
    assert found.ridge_lift_x < 0
    assert found.attrs.get("wave_lift", 0) < 0.01 * found.ridge_lift


def test_hydrostatic_wave_lift_is_three_quarters_of_a_wavelength_above_the_crest():
    heights = np.array([150, *(np.pi / 4 * 1000 * np.arange(1, 8))])
    found, _ = solve(RIDGE, Profile.linear(10), heights, hydrostatic=True)
    assert (found.wave_lift_x, found.wave_lift_z) == pytest.approx((0, 1500 * np.pi))
    assert found.wave_lift == pytest.approx(10 * 100 / 2500, rel=0.02)
    assert found.ridge_lift_x < 0
    assert found.ridge_lift_z == 150


def test_the_wavelength_is_that_of_the_trapped_waves_and_not_of_the_slope():
    air = Profile.layered([2500], 10, buoyancy_frequency=[0.012, 0.003])
    x = RIDGE.x.values
    ground = RIDGE + 1500 * np.exp(-(((x + 20e3) / 25e3) ** 2))

    def resonance(k):
        m = np.sqrt(1.2e-3**2 - k**2)
        return m * np.cos(2500 * m) + np.sqrt(k**2 - 3e-4**2) * np.sin(2500 * m)

    found, _ = solve(ground, air, [500, 1000, 1600])
    assert found.ridge_lift_x < -20e3 < 0 < found.wave_lift_x
    assert found.wavelength == pytest.approx(2 * np.pi / brentq(resonance, 4e-4, 1.1e-3), rel=0.05)


def test_the_wavelength_ignores_stronger_waves_elsewhere_on_the_map():
    x = np.arange(400) * 500.0
    w = np.where(x < 100e3, 3 * np.sin(2 * np.pi * x / 50e3), np.sin(2 * np.pi * x / 8e3))[None]
    assert local_wavelength(w, [500, 500], (0, 308), (3, 4)) == pytest.approx(8e3, rel=0.02)


def test_the_steepness_aloft_of_one_hydrostatic_wave():
    ripples = RIDGE.copy(data=400 * np.cos(2 * np.pi * RIDGE.x.values / 32e3)[None])
    found, text = solve(ripples, Profile.linear(10), [2000], hydrostatic=True)
    # w and the steepness both vary as the sine of the phase, and sin⁴/sin² averages 3/4.
    assert found.steepness_aloft == pytest.approx(0.4 * np.sqrt(0.75), rel=1e-3)
    assert "steep" not in text
    found, text = solve(2 * ripples, Profile.linear(10), [2000], hydrostatic=True)
    assert "steep enough to overturn" in text
    assert found.w.attrs["warnings"] == text


def test_wakes_along_an_oblique_wind_do_not_count_as_steepness():
    y, x = np.indices((128, 128))
    along, across = 0.8 * x + 0.6 * y, 0.8 * y - 0.6 * x
    waves = 0.2 * np.sin(along / 2) + 0.1 * np.sin(along / 6)
    found, _ = without_wakes(waves + 3 * np.sin(across), waves, (0.6, 0.8))
    middle = np.s_[40:-40, 40:-40]
    assert found[middle].std() == pytest.approx(waves[middle].std(), rel=0.1)


@pytest.mark.parametrize(
    ("case", "is_steep"),
    [
        ("uniform_0.05", False),
        ("uniform_0.3", False),
        ("uniform_0.6", True),
        ("trapped_600", False),
    ],
)
def test_waves_are_too_steep_where_a_nonlinear_model_doubles_the_lift(outside, case, is_steep):
    with xr.open_dataset(outside / f"reference/cm1/{case}.nc", decode_times=False) as cm1:
        rows, heights = cm1.sel(z=slice(0, None)), cm1.altitude.values - cm1.base_altitude
        air = Profile.from_table(rows.z, rows.u, n_squared=rows.n_squared, density=rows.density)
        found, text = solve(cm1.terrain, air, heights, boussinesq=False)
        assert (cm1.w[-1].max() > 2 * found.w.max()) == is_steep
    assert ("steep enough" in text) == is_steep


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("iad-nam-1.txt", 0),
        ("14061619.OAX", 0),
        ("sounding_wyoming.csv", 0),
        ("sounding_wyoming.txt", 1),
        ("sounding_igra2.txt", 1),
        ("rap_oun.buf", 1),
    ],
)
def test_real_soundings_draw_one_warning_at_most(outside, name, count):
    """Over the Front Range, the first three have Nh/U below 1 and the others above it."""
    elevation = wavetrain.read_terrain(outside / "data/colorado_elev.nc", note=[].append)
    window = {"centre": {"lat": 39.7, "lon": -105.6}, "size": 80e3, "margin": 0}
    ground = terrain.from_elevation(elevation, Grid(64, 64, 2000), **window)
    read = wavetrain.read_profile(outside / "data" / name, note=[].append)
    air = sounding.to_profile(read, base=ground.base_altitude)
    found, text = solve(ground, air, [0, 500, 1500, 3500, 6000, 8000], tolerance=0.5)
    # The coarse tolerance and the missing margin, which keep this test quick, may warn too.
    given = [line for line in text.splitlines() if not line.startswith(("tolerance", "margin"))]
    assert len(given) == count
    assert found.wave_lift_clearance > 300
    assert 4e3 < found.wavelength < 60e3


@pytest.mark.parametrize(
    ("slope", "heights", "is_steep"),
    [(0.5, [-200, -100, 2000], True), (0.5, [2000], False), (0.1, [-50, 2000], False)],
)
def test_lift_among_steep_slopes_is_no_wave_lift_and_gives_a_warning(slope, heights, is_steep):
    flat = terrain.ridge(Grid(128, 1, 125), width=500)
    phase = 2 * np.pi * flat.x.values[None] / 16e3
    ground = flat.copy(data=slope * (600 * np.cos(2 * phase) + 160 * np.cos(16 * phase)))
    options = {"lower_boundary": "finite", "boundary": "periodic"}
    found, text = solve(ground, Profile.linear(25), heights, **options)
    assert ("slopes are too steep" in text) == is_steep
    # Both ripples are shorter than 2πU/N, so no wave propagates.
    assert "wave_lift" not in found.attrs


def test_a_valley_has_a_richardson_number_at_and_below_the_base():
    options = {"lower_boundary": "finite", "boundary": "periodic"}
    found, _ = solve(-3 * RIDGE, Profile.linear(10), [-100, 0, 500], ["w", "richardson"], **options)
    assert (found.richardson.sel(x=0) > 1).all()
    assert found.w_max == pytest.approx(found.best_lift)
