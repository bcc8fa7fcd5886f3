"""What docs/paper-figures.md says of the papers' findings on the built-in winds."""

import numpy as np
import pytest

import lbve
import raydiag


def every_root(flow, lat, lon, wavenumbers, method="perturbation"):
    options = raydiag.RayOptions(launch_gradient="zero", output_hours=3)
    rays = raydiag.trace(
        flow, lat=lat, lon=lon, wavenumbers=wavenumbers, method=method, options=options
    )
    return rays.isel(ray=rays.is_complex == 0), rays.isel(ray=rays.is_complex == 1)


def test_one_complex_ray_passes_its_turning_latitude_and_one_does_not():
    _, rays = every_root(lbve.Background.solid_body(15.0), [18.62, 3.72], 172.5, 5 + 0.01j)
    passes, fails = (rays.isel(ray=row) for row in np.flatnonzero(rays.launch_l > 0))
    assert passes.status == raydiag.Status.TIME and 0.9 < passes.amplitude[-1] < 1
    assert fails.status == raydiag.Status.CAUSTIC and abs(fails.end_lat - 51.3) < 0.1


@pytest.mark.parametrize("method", ["perturbation", "md93"])
def test_in_summer_complex_rays_leave_the_tropics_more_often_than_real_ones(method):
    lat, lon = raydiag.Region.box(west=-110, east=-70, south=0, north=10).points(2.5)
    real, other = every_root(lbve.Background.climatology([7, 8, 9]), lat, lon, range(4, 13), method)
    stay = [(abs(rays.lat).max("time") < 15).mean() for rays in (real, other)]
    assert (real.group_u[:, 0] < 0).all() and stay[0] > 0.6 and stay[1] < 0.55
    assert other.valid.sum() < 1e-3 * other.lat.count()


def test_in_winter_only_complex_rays_cross_into_the_south():
    lat, lon = raydiag.Region.box(west=100, east=140, south=0, north=10).points((4, 2.5))
    real, other = every_root(lbve.Background.climatology([1, 2, 3]), lat, lon, range(3, 7))
    assert real.lat.min() > -5 and (other.lat.min("time") < -5).mean() > 0.4
    assert (real.lat.max("time") > 30).mean() < 0.05


def test_divergence_turns_rays_eastward_and_frees_the_longest():
    flow = lbve.Background.climatology([12, 1, 2])
    wave = {"wavenumbers": [3, 4, 5], "period_days": 30, "direction": "north", "days": 6}
    plain, divergent = (
        raydiag.trace(flow, lat=15, lon=115, method="divergent", options=options, **wave)
        for ratio in (0, 0.1)
        for options in [raydiag.RayOptions(divergence_ratio=ratio, stop_at_turning_point=True)]
    )
    slopes = [(rays.group_v / rays.group_u)[:, 0] for rays in (plain, divergent)]
    assert (slopes[1] < slopes[0]).all()
    assert (plain.status == raydiag.Status.TURNING_POINT).all()
    assert (divergent.status == raydiag.Status.TIME).values.tolist() == [True, False, False]
