"""A cheap check of what the solution takes for granted, from a sample of the terrain's rays."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len

from fourier_ray.errors import ValidityWarning
from fourier_ray.options import Options
from fourier_ray.profile import Array, Profile
from fourier_ray.spectrum import Spectrum
from fourier_ray.vertical.air import Air
from fourier_ray.vertical.survey import Survey

_SAMPLES = 2000
# Shares are of the variance of w on the ground, U·∇h.
_TRAPPED_ENOUGH_TO_DAMP = 1e-3
_WRAPPED_TO_WARN, _WRAPPED_TO_AIM_FOR = 0.02, 0.01
_SEVERAL_TURNS_TO_WARN = 0.1
# The automatic damping leaves this amplitude, half a domain downstream, of all but the fastest.
_AMPLITUDE_AT_EDGE, _FASTEST = 0.1, 0.25
_SMALLEST_RAY_RICHARDSON, _SMALLEST_STABLE_RICHARDSON = 1.0, 0.25
_WEAK_SURFACE_WIND = 0.25
# Shear and instability are looked for up to here, or to the highest output.
_TROPOSPHERE = 10e3


@dataclass(frozen=True)
class Assumptions:
    """The numbers behind the warnings. Shares are of the variance of w on the ground.

    min_richardson: below 10 km or the highest output.
    nonlinearity: Nh/U, with h the relief, and N and U averaged over that depth.
    share_propagating, _trapped, _absorbed, _evanescent: the fates of the rays; they sum to 1.
    share_several_turning_points: modes with more than one, for which rays are doubtful.
    share_wrapped: of the waves at the worst height, those that have left the domain.
    needed_nx, needed_ny: the points, at this spacing, that would hold 99%; None if none would.
    damping_per_s: the damping in use.
    """

    min_richardson: float
    nonlinearity: float
    share_propagating: float
    share_trapped: float
    share_absorbed: float
    share_evanescent: float
    share_several_turning_points: float
    share_wrapped: float
    needed_nx: int | None
    needed_ny: int | None
    damping_per_s: float


class RaySample:
    """Rays drawn in proportion to the variance that they carry, always the same ones."""

    def __init__(self, spectrum: Spectrum, air: Air) -> None:
        modes = spectrum.modes
        forcing = modes.copies * np.abs(modes.height * air.crossing(modes.k, modes.l)) ** 2
        chosen = modes.take(_draw(forcing))
        self._spectrum = spectrum
        self.rays = Survey.of(air, chosen.k, chosen.l)
        # Nothing can wrap along an endless ridge.
        self._varies = np.array([modes.k.any(), modes.l.any()])

    def share(self, chosen: Array) -> float:
        return float(np.sum(self.rays.launched * chosen)) / _SAMPLES

    def fading_damping(self) -> float:
        """The damping that fades trapped waves before they reach the domain's edge."""
        rays = self.rays
        if self.share(rays.trapped) < _TRAPPED_ENOUGH_TO_DAMP:
            return 0.0
        with np.errstate(divide="ignore", invalid="ignore"):
            speed = np.abs(rays.drift[:, -1]) / rays.time[-1]
        rate = (speed.T / self._spectrum.lengths * 2 * self._varies).max(axis=1)
        known = np.isfinite(rate)
        return -np.log(_AMPLITUDE_AT_EDGE) * _quantile(rate[known], rays.launched[known], _FASTEST)

    def wrapping(self, time: float, damping: Array, absorption: float) -> tuple[float, Array]:
        """The share that has left the domain, and the factors by which x and y should grow.

        Each ray starts from a slope of the terrain, and lasts until `time` or until an age drawn
        from the decay of its energy.
        """
        rays, random = self.rays, np.random.default_rng(0)
        sources = self._sources()[:, random.permutation(_SAMPLES)]
        half = np.array(self._spectrum.lengths)[:, np.newaxis] / 2
        share, factors = 0.0, np.ones(2)
        with np.errstate(divide="ignore", invalid="ignore"):
            period = 2 * rays.time[-1]
            loss = 2 * damping + np.where(rays.trapped, 2 * absorption / period, 0)
            life = np.minimum(random.exponential(size=_SAMPLES) / loss, time)
            for level, delay in enumerate(rays.time[:-1]):
                trips = np.floor((life - delay) / period)
                onward = np.where(rays.trapped, 2 * trips * rays.drift[:, -1], 0)
                extent = np.abs(sources + rays.drift[:, level] + onward) / half
                extent = np.where(np.isnan(extent) | ~self._varies[:, np.newaxis], 0, extent)
                weight = rays.launched * (delay <= life)
                # A few stragglers at a height that little else reaches are no cause for alarm.
                if weight.mean() > _WRAPPED_TO_AIM_FOR:
                    share = max(share, np.average(extent.max(axis=0) > 1, weights=weight))
                    needed = [_quantile(axis, weight, _WRAPPED_TO_AIM_FOR / 2) for axis in extent]
                    factors = np.maximum(factors, needed)
        return float(share), factors

    def _sources(self) -> Array:
        height, (dx, dy) = self._spectrum.terrain.values, self._spectrum.spacing
        slope = ((np.roll(height, 1, 1) - height) / dx) ** 2
        slope += ((np.roll(height, 1, 0) - height) / dy) ** 2
        row, column = np.unravel_index(_draw(slope.ravel()), height.shape)
        return np.array([(column - height.shape[1] / 2) * dx, (row - height.shape[0] / 2) * dy])


def assess(
    spectrum: Spectrum, profile: Profile, options: Options, heights: Array, run: tuple[float, float]
) -> Assumptions:
    """Check a `run` (latest time, infinite if steady; damping), and warn of what does not hold."""
    time, damping = run
    shares, wrapped, factors = [0.0] * 5, 0.0, np.ones(2)
    if spectrum.modes.k.size:
        sample = RaySample(spectrum, Air.sample(profile, heights, options))
        rays = sample.rays
        shares = [sample.share(fate) for fate in (~rays.trapped & ~rays.absorbed, *rays[1:3])]
        shares += [float(1 - rays.launched.mean()), float(np.mean(rays.turning_points > 1))]
        damped = rays.trapped | (options.damping is not None)
        absorption = options.alpha.real if options.method == "ray" else 0.0
        wrapped, factors = sample.wrapping(time, damping * damped, absorption)
    needed = [
        _size(count, factor) for count, factor in zip(spectrum.shape[::-1], factors, strict=True)
    ]
    relief = float(np.ptp(spectrum.terrain.values))
    layer = profile.at(np.linspace(0, relief, 50))
    wind = float(np.hypot(layer.u, layer.v).mean())
    stability = float(np.sqrt(max(layer.n_squared.mean(), 0)))
    found = Assumptions(
        _least_richardson(profile, max(heights[-1], _TROPOSPHERE)),
        stability * relief / wind if wind else np.inf,
        *shares,
        wrapped,
        *needed,
        damping,
    )
    doubts = _doubts(found, options, time)
    surface_wind = np.hypot(profile.u[0], profile.v[0])
    if surface_wind <= _WEAK_SURFACE_WIND * wind:
        doubts.append(
            f"The wind on the ground is {surface_wind:.2g} m/s, against {wind:.2g} m/s over the "
            "terrain's depth. Linear waves are forced by the wind on the ground alone, so they "
            "come out weak or absent. Start the profile above the stagnant layer."
        )
    for doubt in doubts:
        warnings.warn(doubt, ValidityWarning, stacklevel=3)
    return found


def _doubts(found: Assumptions, options: Options, time: float) -> list[str]:
    doubts = []
    if found.nonlinearity > 1:
        doubts.append(
            f"Nh/U is {found.nonlinearity:.2g}. Above 1 the flow is blocked or the waves break, "
            "and linear theory overstates them."
        )
    if options.method == "ray" and found.min_richardson < _SMALLEST_RAY_RICHARDSON:
        doubts.append(
            f"The Richardson number falls to {found.min_richardson:.2g}, and the ray method needs "
            'it well above 1. Check against method "exact".'
        )
    if options.method == "ray" and found.share_several_turning_points > _SEVERAL_TURNS_TO_WARN:
        doubts.append(
            f"{found.share_several_turning_points:.0%} of the terrain's spectrum has several "
            'turning points, where the ray method misses partial reflection. Use method "exact".'
        )
    if options.method == "exact" and found.min_richardson < _SMALLEST_STABLE_RICHARDSON:
        doubts.append(
            f"The Richardson number falls to {found.min_richardson:.2g}. Below 0.25 the air may "
            "be unstable by itself: the solution is the forced wave, without the fast-growing "
            "billows or convection. Smooth the profile if the layer is noise."
        )
    if found.share_wrapped > _WRAPPED_TO_WARN:
        when = "In the steady state" if time == np.inf else f"By {time:g} s"
        mend = "No domain holds undamped trapped waves: set a damping, or give times."
        if found.needed_nx and found.needed_ny:
            mend = f"At this spacing, nx = {found.needed_nx} and ny = {found.needed_ny} would do."
        doubts.append(
            f"{when}, {found.share_wrapped:.0%} of the waves' variance has wrapped around the "
            f"periodic domain. {mend}"
        )
    return doubts


def _least_richardson(profile: Profile, top: float) -> float:
    """Ri is linear between rows, so its least value is just above or just below one."""
    rows = np.append(profile.z[profile.z < top], top)
    return float(profile.richardson(np.append(rows[:-1], np.nextafter(rows[1:], 0))).min())


def _size(count: int, factor: float) -> int | None:
    if factor > 1e6:
        return None
    return count if factor <= 1 else 32 * next_fast_len(int(np.ceil(count * factor / 32)), True)


def _draw(weights: Array) -> Array:
    total = np.cumsum(weights)
    return np.searchsorted(total, total[-1] * (np.arange(_SAMPLES) + 0.5) / _SAMPLES)


def _quantile(values: Array, weights: Array, above: float) -> float:
    return float(np.quantile(values, 1 - above, weights=weights, method="inverted_cdf"))
