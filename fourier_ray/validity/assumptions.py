"""A quick check of the assumptions of a solution, from the profile and a sample of rays."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len

from fourier_ray.grid import window_of
from fourier_ray.options import Options, Physics, coriolis_parameter
from fourier_ray.profile import Profile
from fourier_ray.solver.request import Request
from fourier_ray.solver.spectrum import Spectrum
from fourier_ray.terrain.nesting import RETURN_DISTANCE
from fourier_ray.unbounded.bands import relative_edge_height
from fourier_ray.unbounded.parameters import MAX_EDGE_HEIGHT
from fourier_ray.validity.inputs import Notes, check_inputs
from fourier_ray.validity.method_choice import MethodChoice
from fourier_ray.validity.ray_sample import RaySample, Wraparound
from fourier_ray.vertical.background import DENSITY, N2, BackgroundTable, U, V, Z
from wavebase.errors import warn_validity

_WRAPPED_TO_WARN = 0.02
_SEVERAL_TURNS_TO_WARN = 0.1
_REFLECTION_TO_WARN = 0.4  # a typical tropopause, where N doubles, gives a third
_MAX_JUMP_DEPTH = 2000.0
_MAX_CHECKED_HEIGHTS = 8  # at which wraparound is estimated
_MIN_RAY_RICHARDSON, _MIN_STABLE_RICHARDSON = 1.0, 0.25
_OUTCOMES = ("propagating", "trapped", "absorbed", "evanescent", "several_turning_points")
_FILTERED_TO_NOTE = 0.05
# Shear and instability are looked for up to here, or to the highest output.
_TROPOSPHERE = 10e3
# At this Rossby number, rotation reduces the drag on a ridge by a tenth.
_MIN_ROSSBY = 4.0
_MIDLATITUDE_CORIOLIS = 1e-4
# Streamlines overturn at a steepness of 1. The margin allows for resonance and partial reflection.
_STEEPNESS_TO_CHECK = 0.2
_LAYER_SAMPLES = 1000


class Configuration(NamedTuple):
    """The equations, boundary, method and damping with which a request will be solved."""

    physics: Physics
    boundary: str
    choice: MethodChoice
    damping: float  # in 1/s: as given, or the automatic damping of trapped waves
    removes_wakes: bool
    finite: bool = False  # whether the lower boundary is the true ground


@dataclass(frozen=True)
class Assumptions:
    """Measures of the assumptions of a solution. Shares are of the variance of w at the ground.

    Attributes
    ----------
    min_richardson : float
        The minimum of Ri = N²/|dU/dz|² below 10 km or the highest output.
    layer_reflection : float
        The largest |N₁ − N₂|/(N₁ + N₂) across a depth U/N, over the same heights. It approximates
        the amplitude that the layer reflects, which the ray method omits.
    nonlinearity : float
        Nh/U, with h the relief of the window, and N and U averaged over that depth.
    share_propagating, share_trapped, share_absorbed, share_evanescent : float
        The shares of the rays with each outcome; they sum to 1.
    share_several_turning_points : float
        The share of modes with more than one turning point, for which ray theory is not valid.
    share_wrapped : float
        The share of the waves, at the worst height, that has wrapped around a periodic domain.
    share_faded : float
        The share that a turning wind has carried out of that domain, and that is removed.
    needed_nx, needed_ny : int or None
        The points, at this spacing, that would hold 99% of the waves; None if none would.
    damping_per_s : float
        The damping in use, in 1/s.
    notes : tuple of (str, str)
        Remarks that are not warnings, each as the name of the relevant argument and a text.
    method, boundary : str
        "ray" or "exact", and "open" or "periodic": as given, or as chosen.
    ray_error : float or None
        For "auto", the relative L2 error in w of the ray method, at the worst level.
    rossby_number : float
        |k·U|/f for the mode at the median of the drag. Without rotation, f is that of the terrain's
        latitude, or 1e-4 /s.
    """

    min_richardson: float
    layer_reflection: float
    nonlinearity: float
    share_propagating: float
    share_trapped: float
    share_absorbed: float
    share_evanescent: float
    share_several_turning_points: float
    share_wrapped: float
    share_faded: float
    needed_nx: int | None
    needed_ny: int | None
    damping_per_s: float
    notes: tuple[tuple[str, str], ...] = ()
    method: str = "ray"
    boundary: str = "periodic"
    ray_error: float | None = None
    rossby_number: float = np.inf


def assess(
    spectrum: Spectrum,
    profile: Profile,
    options: Options,
    request: Request,
    configuration: Configuration,
) -> Assumptions:
    """Measure the assumptions of a request, and warn of each that does not hold."""
    physics, boundary, choice, damping, removes_wakes, finite = configuration
    notes = check_inputs(spectrum.terrain, profile, request.heights, finite=finite)
    heights, time = request.solved_heights, np.inf if request.times is None else request.times.max()
    shares, wraparound, rossby = [0.0] * 5, Wraparound(), np.inf
    wavenumber_over_f = np.inf
    if spectrum.modes.k.size:
        # w on the ground is the forcing itself, which cannot wrap.
        aloft = heights[heights > 0] if heights[-1] > 0 else heights
        spread = np.linspace(aloft.size - 1, 0, _MAX_CHECKED_HEIGHTS).round().astype(int)
        sample = RaySample(
            spectrum, BackgroundTable.sample(profile, np.unique(aloft[spread]), physics)
        )
        rays = sample.rays
        outcomes = ~rays.trapped & ~rays.absorbed, rays.trapped, rays.absorbed
        shares = [sample.share(outcome) for outcome in outcomes]
        shares += [float(1 - rays.launched.mean()), float(np.mean(rays.turning_points > 1))]
        latitude_or_default = (
            "latitude" if "lat" in spectrum.terrain.coords else _MIDLATITUDE_CORIOLIS
        )
        f = coriolis_parameter(physics.coriolis or latitude_or_default, spectrum.terrain)
        rossby = sample.rossby_number(abs(f)) if f else np.inf
        wavenumber_over_f = np.median(sample.squared_wavenumbers) ** 0.5 / abs(f) if f else np.inf
        # Terrain under a lid is meant to be periodic, and the ray sample has no lid.
        if boundary == "periodic" and physics.lid is None:
            rates = np.where(rays.trapped | (options.damping is not None), damping, 0.0)
            rates += (physics.viscosity + physics.diffusivity) / 2 * sample.squared_wavenumbers
            absorption = options.alpha.real if choice.method == "ray" else 0.0
            wraparound = sample.wraparound(time, rates, absorption, removes_wakes)
    relief = float(np.ptp(spectrum.terrain.values[window_of(spectrum.terrain)]))
    layer = profile.at(np.linspace(0, relief, 50))
    wind = float(np.hypot(layer.u, layer.v).mean())
    stability = float(np.sqrt(max(layer.n_squared.mean(), 0)))
    top = physics.lid or max(heights[-1], _TROPOSPHERE)
    if choice.method == "exact":
        notes += _check_stability(profile, top)
    # Rotation has had no time to act within an hour or two.
    if not physics.coriolis and time * _MIDLATITUDE_CORIOLIS > 1:
        notes += _check_rotation(rossby, wavenumber_over_f * wind if wind else np.inf)
    if physics.coriolis and spectrum.has_margin and time == np.inf:
        text = f"With rotation, modes over {RETURN_DISTANCE / 1000:,.0f} km long are left out"
        notes.append(("coriolis", f"{text}, since they are a balanced flow and not waves"))
    found = Assumptions(
        _min_richardson(profile, top),
        _max_reflection(profile, top),
        stability * relief / wind if wind else np.inf,
        **{f"share_{outcome}": share for outcome, share in zip(_OUTCOMES, shares, strict=True)},
        share_wrapped=wraparound.wrapped,
        share_faded=wraparound.filtered,
        needed_nx=_needed_points(spectrum.shape[1], wraparound.factors[0]),
        needed_ny=_needed_points(spectrum.shape[0], wraparound.factors[1]),
        damping_per_s=float(damping),
        notes=(*notes, *_notes(options, request, configuration, wraparound.filtered)),
        method=choice.method,
        boundary=boundary,
        ray_error=choice.ray_error,
        rossby_number=rossby,
    )
    if choice.method == "ray":
        _warn_of_rays(found)
    _warn_of_resonance(physics, time)
    if options.boussinesq is False and not profile.at(profile.z).dlog_density_dz.any():
        warn_validity(
            "boussinesq is false, but the profile's density is constant, so the solution is still "
            "Boussinesq. Give the profile a scale_height, or a density that varies.",
            "boussinesq",
        )
    if boundary == "open" and spectrum.modes.k.size and "margin" not in spectrum.terrain.attrs:
        _warn_of_edges(relative_edge_height(spectrum.terrain))
    _warn_of_wraparound(found, request.fields, time)
    return found


def may_overturn(background: BackgroundTable, relief: float) -> bool:
    """Whether the waves may be steep enough at an output height to be worth a check.

    The estimate is that of a hydrostatic WKB wave: Nh/U at the ground, times (ρ₀NU₀³/(ρN₀U³))^½.
    """
    table = background.table[: background.levels[-1] + 1]
    speed = np.maximum(np.hypot(table[:, U], table[:, V]), 1e-30)
    n = np.sqrt(np.maximum(table[:, N2], 0))
    # The terrain spans a range of N near the ground, and the largest gives the steepest waves.
    surface_n = n[: np.searchsorted(table[:, Z], relief) + 1].max()
    momentum_flux = table[0, DENSITY] * surface_n * speed[0] * relief**2
    steepness = np.sqrt(momentum_flux * n / (table[:, DENSITY] * speed**3))
    return bool(steepness.max() > _STEEPNESS_TO_CHECK)


def _warn_of_rays(found: Assumptions) -> None:
    if found.min_richardson < _MIN_RAY_RICHARDSON:
        warn_validity(
            f"The Richardson number falls to {found.min_richardson:.2g}, and the ray method needs "
            'it well above 1. Check against method "exact".'
        )
    if found.share_several_turning_points > _SEVERAL_TURNS_TO_WARN:
        warn_validity(
            f"{found.share_several_turning_points:.0%} of the terrain's spectrum has several "
            'turning points, where the ray method misses partial reflection. Use method "exact".'
        )
    if found.layer_reflection > _REFLECTION_TO_WARN:
        warn_validity(
            f"N changes so abruptly that a layer reflects about {found.layer_reflection:.0%} of a "
            'long wave, which the ray method misses. Use method "exact".'
        )


def _check_stability(profile: Profile, top: float) -> Notes:
    """Warn of convection, or of shear instability over a depth greater than the waves' U/N.

    Soundings often have thin layers with Ri < 1/4. Their billows change the waves little.
    """
    if (least := _min_richardson(profile, top)) >= _MIN_STABLE_RICHARDSON:
        return []
    z = np.linspace(0, top, _LAYER_SAMPLES)
    air = profile.at(z)
    unstable = air.n_squared < _MIN_STABLE_RICHARDSON * (air.du_dz**2 + air.dv_dz**2)
    if least < 0 or unstable.mean() * top > profile.scale:
        warn_validity(
            f"The Richardson number falls to {least:.2g}. Below 0.25 the air may "
            "be unstable by itself: the solution is the forced wave, without the fast-growing "
            "billows or convection. Smooth the profile if the layer is noise."
        )
        return []
    lowest = z[profile.richardson(z).argmin()]
    text = f"The Richardson number falls to {least:.2g} in a thin layer near z = {lowest:.0f} m"
    return [("smoothing", f"{text}, which may be turbulent")] if unstable.any() else []


def _check_rotation(of_drag: float, of_w: float) -> Notes:
    """Warn if rotation would change w, or note that it would change only the drag.

    The arguments are the Rossby numbers of the waves that carry each.
    """
    if of_drag >= _MIN_ROSSBY:
        return []
    text = f"the Rossby number |k·U|/f is only {of_drag:.2g} for the waves that carry the drag"
    if of_w >= _MIN_ROSSBY:
        return [("coriolis", f"The Earth's rotation would weaken the drag but not w, since {text}")]
    warn_validity(
        f"coriolis is 0, but {text}. The Earth's rotation would weaken it and change the "
        'long waves: give f in 1/s, or "latitude".',
        "coriolis",
    )
    return []


def _warn_of_resonance(physics: Physics, time: float) -> None:
    if physics.lid is not None and not physics.has_friction and time == np.inf:
        warn_validity(
            "lid has no friction beneath it, so steady waves resonate between it and the ground, "
            "and small changes of the wind or the depth change them greatly. Set a viscosity or a "
            "damping.",
            "lid",
        )


def _warn_of_edges(share: float) -> None:
    if share > MAX_EDGE_HEIGHT:
        warn_validity(
            f'boundary is "open", but the terrain has {share:.0%} of its height on the edges. '
            "Beyond them it is tapered to zero over a quarter of the grid's side, and that slope "
            'forces waves too. Use a larger grid, or "periodic".',
            "boundary",
        )


def _warn_of_wraparound(found: Assumptions, fields: tuple[str, ...], time: float) -> None:
    if found.share_wrapped > _WRAPPED_TO_WARN:
        when = "In the steady state" if time == np.inf else f"By {time:g} s"
        remedy = "No domain holds undamped trapped waves: set a damping, or give times."
        if found.needed_nx and found.needed_ny:
            remedy = f"At this spacing, nx = {found.needed_nx} and ny = {found.needed_ny} would do."
            if time == np.inf:
                remedy += " With times or a damping, a smaller domain is enough."
        warn_validity(
            f"{when}, {found.share_wrapped:.0%} of the waves' variance has wrapped around the "
            f"periodic domain. {remedy}"
        )
    if found.share_faded > _FILTERED_TO_NOTE and (wakes := {"eta", "u", "v", "b"} & set(fields)):
        warn_validity(
            f"In a turning wind, the long wakes of steady {', '.join(sorted(wakes))} are cut off "
            "by this domain, and may be wrong by half or more. Give times, or check them on a "
            "larger grid."
        )


def _notes(
    options: Options, request: Request, configuration: Configuration, filtered: float
) -> Iterator[tuple[str, str]]:
    damping, viscosity = configuration.damping, configuration.physics.viscosity
    if configuration.choice.reason:
        yield "method", configuration.choice.reason
    if viscosity and options.viscosity is None:
        text = f"The horizontal viscosity and diffusivity are {viscosity:g} m²/s"
        yield "viscosity", f"{text}, so that waves under the sea surface do not resonate"
    if damping and options.damping is None:
        text = f"Steady trapped waves are damped at {damping:.2g} /s"
        yield "damping", f"{text}, so that they decay within the periodic domain"
    rounded = configuration.choice.method == "ray" and options.crossings == "rounded"
    if rounded and request.momentum and request.times is not None:
        text = "Rounded crossings do not keep the flow along the ground, so the drag and the flux"
        yield "crossings", f'{text} are inaccurate. For those, use "counted"'
    if filtered > _FILTERED_TO_NOTE:
        text = f"Up to {filtered:.0%} of the waves' variance is carried beyond the domain by the"
        yield "damping", f"{text} turning wind, and is left out so that it does not wrap around"


def _min_richardson(profile: Profile, top: float) -> float:
    """Ri is linear between rows, so its least value is just above or just below one."""
    rows = np.append(profile.z[profile.z < top], top)
    return float(profile.richardson(np.append(rows[:-1], np.nextafter(rows[1:], 0))).min())


def _max_reflection(profile: Profile, top: float) -> float:
    z = np.union1d(profile.z[profile.z < top], np.linspace(0, top, 201))
    state = profile.at(z)
    lower = np.sqrt(np.maximum(state.n_squared, 1e-20))
    depth = np.minimum(np.hypot(state.u, state.v) / lower, _MAX_JUMP_DEPTH)
    upper = np.sqrt(np.maximum(profile.at(z + depth).n_squared, 1e-20))
    return float(np.max(np.abs(upper - lower) / (upper + lower)))


def _needed_points(count: int, factor: float) -> int | None:
    if factor > 1e6:
        return None
    return count if factor <= 1 else 32 * next_fast_len(int(np.ceil(count * factor / 32)), True)
