"""A lee-wave run: terrain and profile in, fields written level by level."""

import math
from dataclasses import asdict, replace

import numpy as np
import xarray as xr

from fourier_ray import Model, Options, Profile
from wavetrain.errors import UserError
from wavetrain.job import Job
from wavetrain.kinds.lee.inputs import build_profile, build_terrain
from wavetrain.kinds.lee.output import field_bytes, write_fields
from wavetrain.kinds.lee.settings import ModelTable, Settings

_PROFILE_SAMPLES = 401
_LOWEST_PROFILE_TOP = 10e3
_LOW_LEVELS = np.linspace(0, 3000, 31)
# Measured at the peak, which comes as the terrain's modes are sorted.
_BYTES_PER_POINT = 160
_BYTES_PER_POINT_TO_COMPARE = 50
_POINTS_PER_WAVE = 4  # shorter waves are weakened as the terrain is filtered


def sharing_key(settings: Settings) -> tuple[object, ...]:
    """Members of a sweep that agree in these have the same terrain."""
    return settings.terrain, settings.grid


def run(settings: Settings, job: Job) -> None:
    """Write field.nc, profile.nc and, if asked for, rays.nc."""
    _refuse_oversize(settings, job)
    with job.stage("Preparing the terrain and the profile"):
        terrain = job.shared(
            "terrain",
            sharing_key(settings),
            lambda: build_terrain(settings.terrain, settings.grid, job),
        )
        profile = build_profile(settings, terrain, job)
    _check_plot(settings, terrain)
    _describe_inputs(terrain, profile, job)
    _warn_if_coarse(terrain, profile, job)
    models = _checked_models(settings, terrain, profile, job)
    job.write("profile.nc", _sampled(profile, settings))
    if settings.rays:
        from wavetrain.kinds.lee.rays import write_rays

        write_rays(settings, terrain, profile, job)
    write_fields(settings, terrain, models, job)


def _refuse_oversize(settings: Settings, job: Job) -> None:
    grid = settings.grid
    per_point = _BYTES_PER_POINT + _BYTES_PER_POINT_TO_COMPARE * settings.model.compare
    job.require_memory(
        per_point * grid.nx * grid.ny,
        f"A grid of {grid.nx} × {grid.ny} points",
        "Lower grid.nx and grid.ny.",
    )
    job.require_disk(field_bytes(settings), "field.nc")


def _warn_if_coarse(terrain: xr.DataArray, profile: Profile, job: Job) -> None:
    """Warn where the grid, and not the file, is what leaves out waves that would propagate."""
    spacing, source = _spacing(terrain), terrain.attrs.get("source_spacing", np.inf)
    air = profile.at(_LOW_LEVELS)
    stability = np.sqrt(max(air.n_squared.mean(), 1e-12))
    shortest = 2 * np.pi * np.hypot(air.u, air.v).mean() / stability
    useful = max(source, shortest / _POINTS_PER_WAVE)
    if spacing > 1.25 * useful:
        job.warn(
            f"Points {spacing:g} m apart lose waves under {_POINTS_PER_WAVE * spacing / 1000:.3g} "
            f"km long, and this air carries waves from {shortest / 1000:.2g} km. For a spacing "
            f"of {useful:.0f} m, lower terrain.size or raise grid.nx and grid.ny."
        )


def _spacing(terrain: xr.DataArray) -> float:
    return float(terrain["x"][1] - terrain["x"][0])


def _options(table: ModelTable) -> Options:
    keys = {"method", "hydrostatic", "boussinesq", "damping", "ramp_time", "crossings"}
    alpha = complex(table.absorption, math.radians(table.phase_shift))
    return Options(**table.model_dump(include=keys | {"evanescent", "airy"}), alpha=alpha)


def _checked_models(
    settings: Settings, terrain: xr.DataArray, profile: Profile, job: Job
) -> dict[str, Model]:
    """The chosen method first, then the other if they are compared."""
    table, heights = settings.model, settings.grid.heights
    options = _options(table)
    methods = dict.fromkeys([table.method, "ray", "exact"] if table.compare else [table.method])
    models: dict[str, Model] = {
        name: Model(terrain, profile, replace(options, method=name)) for name in methods
    }
    fields = ("w", "steepness", *table.fields)
    job.require_memory(
        sum(model.memory(heights, table.times, fields=fields) for model in models.values()),
        f"A grid of {settings.grid.nx} × {settings.grid.ny} points",
        "Lower grid.nx and grid.ny.",
    )
    with job.stage("Checking the assumptions"):
        found = models.get("ray", models[table.method]).check(heights, table.times)
    job.summary["assumptions"] = asdict(found)
    nonlinearity, richardson = (
        f"{number:.3g}" if number < 1e6 else "infinite"
        for number in (found.nonlinearity, found.min_richardson)
    )
    job.headline(
        f"Nh/U is {nonlinearity}, and the least Richardson number {richardson}. Of the "
        f"forcing, {found.share_trapped:.0%} is trapped, {found.share_absorbed:.0%} meets a "
        f"critical level, and {found.share_several_turning_points:.0%} has several turning points."
    )
    if found.damping_per_s and table.damping is None:
        job.note(
            f"Steady trapped waves are damped at {found.damping_per_s:.2g} /s, so that they fade "
            "within the periodic domain (model.damping)."
        )
    return models


def _check_plot(settings: Settings, terrain: xr.DataArray) -> None:
    """Refuse now what would spoil a figure after the long work."""
    x, y = terrain["x"].values, terrain["y"].values
    points = {
        "plot.section": settings.plot.section or (),
        "rays.sources": (settings.rays and settings.rays.sources) or (),
    }
    if extent := settings.plot.extent:
        points["plot.extent"] = [(np.mean(extent[:2]), np.mean(extent[2:]))]
    for key, places in points.items():
        if not all(x[0] <= east <= x[-1] and y[0] <= north <= y[-1] for east, north in places):
            raise UserError(
                f"{key} is outside the grid, where x runs from {x[0]:g} to {x[-1]:g} m and y from "
                f"{y[0]:g} to {y[-1]:g} m. Move it inside."
            )


def _describe_inputs(terrain: xr.DataArray, profile: Profile, job: Job) -> None:
    job.summary["terrain"] = {
        "spacing": _spacing(terrain),
        "lowest": float(terrain.min()),
        "highest": float(terrain.max()),
        "base_altitude": terrain.attrs.get("base_altitude"),
    }
    job.summary["profile"] = {
        "ground_u": profile.u[0],
        "ground_v": profile.v[0],
        "ground_n_squared": profile.n_squared[0],
    }


def _sampled(profile: Profile, settings: Settings) -> xr.Dataset:
    """The profile at its own rows and evenly between them, as far as a file gave it."""
    top = max(settings.grid.heights[-1], _LOWEST_PROFILE_TOP)
    if settings.profile.file and settings.profile.above == "uniform":
        top = max(top, profile.top)
    z = np.union1d(profile.z[profile.z <= top], np.linspace(0, top, _PROFILE_SAMPLES))
    air = profile.to_dataset(z)
    # A sounding's wind on the ground is a poor guide to the direction of its waves.
    low = profile.at(_LOW_LEVELS)
    direction = float(np.degrees(np.arctan2(low.v.mean(), low.u.mean())))
    scorer = air["scorer_squared"].copy(data=profile.scorer_squared(z, direction=direction))
    comment = "along the mean wind of the lowest 3 km, `direction` degrees anticlockwise from east"
    return air.assign(scorer_squared=scorer.assign_attrs(direction=direction, comment=comment))
