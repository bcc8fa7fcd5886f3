"""Lee waves from terrain and a profile."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from fourier_ray.boundary import choice as lower
from fourier_ray.options import Options, Physics
from fourier_ray.products.annotation import annotate, recorded_warnings
from fourier_ray.products.coordinates import coordinates
from fourier_ray.products.derived import DerivedFields
from fourier_ray.products.summary import MAP, ResultCollector, layouts
from fourier_ray.profile import Profile
from fourier_ray.quantities import Array
from fourier_ray.solver.buffer import MAX_BUFFER_BYTES
from fourier_ray.solver.periodic import PeriodicDomain
from fourier_ray.solver.request import DEFAULT_HEIGHTS, Level, Request
from fourier_ray.solver.response import Response
from fourier_ray.solver.spectrum import BYTES_PER_POINT, Spectrum, checked_terrain
from fourier_ray.solver.window import with_window_integrals
from fourier_ray.terrain.surroundings import has_surroundings
from fourier_ray.unbounded.bands import relative_edge_height
from fourier_ray.unbounded.domain import UnboundedDomain
from fourier_ray.unbounded.margin import with_margin_error
from fourier_ray.unbounded.parameters import MAX_EDGE_HEIGHT, SPONGE_ROWS
from fourier_ray.validity.assumptions import Assumptions, Configuration, assess, may_overturn
from fourier_ray.validity.method_choice import MethodChoice, choose_method
from fourier_ray.validity.ray_sample import RaySample
from fourier_ray.vertical.background import BackgroundTable
from wavebase.errors import InputError
from wavebase.memory import require_memory
from wavebase.progress import Progress, subtask_progress
from wavebase.threads import thread_count

# An open domain holds about this many times the coefficients of a periodic one.
_OPEN_BUFFER_FACTOR = 8
_MARGIN_SHARE = 0.15  # of the time of a steady solution, spent on `margin_error`
_CORRECTION_SHARE = 0.3  # and on the finite-amplitude boundary


class Model:
    """Linear waves forced by the wind of `profile` over `terrain`.

    Each Fourier mode of the terrain forces w = U·∇h at z = 0. In steady Boussinesq flow it obeys
    the Taylor-Goldstein equation

        w″ + [k_h² N²/(k·U)² − k·U″/(k·U) − k_h²] w = 0,

    and radiates or decays aloft. The Fourier-ray method solves this along rays, and the exact one
    integrates it. The modes are summed over an unbounded or a periodic domain. With the
    finite-amplitude lower boundary, the forcing is corrected so that w = (U + u)·∇h at z = h.

    Parameters
    ----------
    terrain : xarray.DataArray
        Height above the base in m, on (y, x): a regular grid in m. It is taken as periodic unless
        it vanishes at the edges or has a margin. See `fourier_ray.terrain`.
    profile : Profile
        The wind, stability and density above the base.
    options : Options, optional
        The method and the approximations; by default the method is chosen by its accuracy, and
        there is no rotation and no lid.

    Attributes
    ----------
    lower_boundary : {"finite", "linear"}
        As given in the options, or as chosen.

    Methods
    -------
    solve
    levels
    check

    References
    ----------
    Broutman, Ma, Eckermann and Lindeman (2006), Fourier-ray modeling of transient trapped lee
    waves, Monthly Weather Review 134.

    Examples
    --------
    >>> from fourier_ray import Grid, Model, Profile, terrain
    >>> hill = terrain.bell(Grid(64, 64, 1000), height=100, width=2500)
    >>> waves = Model(hill, Profile.linear(wind=10)).solve(heights=[0, 1000], times=[900])
    >>> waves.w.dims
    ('time', 'z', 'y', 'x')
    >>> round(waves.w_max, 1)
    0.3
    """

    def __init__(
        self, terrain: xr.DataArray, profile: Profile, options: Options | None = None
    ) -> None:
        if not isinstance(profile, Profile):
            raise InputError("profile must be a Profile. See its from_table.", argument="profile")
        self._profile, self._options = profile, options or Options()
        terrain, wind = checked_terrain(terrain), (profile.u[0], profile.v[0])
        self._physics = physics = Physics.of(self._options, terrain, profile)
        if physics.lid is not None and self._options.method == "ray":
            raise InputError(
                f'method is "ray", which has no lid (here at {physics.lid:g} m). Use "exact" '
                'or "auto", or set lid to "none".',
                argument="method",
            )
        vanishes = has_surroundings(terrain) or relative_edge_height(terrain) <= MAX_EDGE_HEIGHT
        self._boundary = self._options.boundary or ("open" if vanishes else "periodic")
        rotating = bool(physics.coriolis) and self._boundary == "periodic"
        self._spectrum = Spectrum(terrain, wind, self._options.neglect, rotating)
        self.lower_boundary = lower.chosen_boundary(self._options, terrain)
        self._equivalent: lower.EquivalentTerrain | None = None

    def solve(
        self,
        heights: ArrayLike = DEFAULT_HEIGHTS,
        times: ArrayLike | None = None,
        *,
        fields: Sequence[str] = ("w",),
        momentum: bool = False,
        progress: Progress | None = None,
    ) -> xr.Dataset:
        """The fields on (time, z, y, x), with no time axis if steady, after `check`.

        Parameters
        ----------
        heights : array_like
            Heights above the terrain's base, in m. By default every 500 m up to 10 km, or 21 up
            to a lower lid; the finite-amplitude boundary adds those down to the lowest ground.
        times : array_like, optional
            Seconds since the wind began. If there are none, the solution is steady.
        fields : sequence of str
            Any of "w", "u" and "v" (m/s), displacement "eta" (m), pressure "p" (Pa),
            buoyancy "b" (m/s²), the "steepness" ∂η/∂z, above 1 where streamlines overturn, the
            "temperature" anomaly (K), wave "cloud" (g/kg, from a sounding with humidity), and the
            "richardson" number with the waves.
        momentum : bool
            Compute the drag ∬ p ∇h dx dy and, at each height, the momentum flux ∬ ρ u w dx dy, the
            energy flux and the dissipation. With rotation it is the Eliassen-Palm flux.
        progress : callable, optional
            Called with the fraction of the work that is done.

        Returns
        -------
        xarray.Dataset
            The fields in single precision. `momentum` adds `flux_x`, `flux_y` (N), `energy_flux`
            (W) and `dissipation` (W/m) on (time, z), and `drag_x` and `drag_y` (N) on time;
            "steepness" adds `max_steepness` on (time, z). Of what was computed, the attributes
            give `w_min`, `w_max`, `max_steepness`, the latest `drag_x` and `drag_y`, and for a
            two-dimensional ridge `drag_per_length` in N/m. They name the `method`, the
            `boundary` and the `lower_boundary`. `linear_error` is the relative L2 size of the
            finite-amplitude correction to w aloft, which is estimated for the linear boundary
            if the terrain is real or high. It is absent if the iteration for it fails.
            At the worst level, `domain_error` estimates the relative L2 error of an
            open domain, in the window and for the worst field. For real terrain `margin_error`
            estimates the change in w from terrain beyond the margin and, for "auto", `ray_error`
            the error of the ray method. With a margin, the drag and fluxes are those in the window.
            `best_lift` and `worst_sink` are the extremes above the ground, each with `_x`, `_y`,
            `_z` and, where known, `_lat`, `_lon`, `_altitude`, `_flight_level` and `_time`. The
            best `wave_lift` and `ridge_lift` have the same, and `wavelength` is that at the first.
            Others are `steepness_aloft`, the ground's `energy_flux` and `energy_flux_per_area`,
            and, for figures, the name of the `sounding` and the text of any `warnings`.

        Raises
        ------
        InputError
            If an argument cannot be used, or the result would not fit in memory.

        Warns
        -----
        ValidityWarning
            As `check` does; where w is not finite; if an open domain falls short of the tolerance;
            and if the terrain is too high, the flow is blocked, or the waves are too steep.
            The last is checked if "steepness" is among the fields, or
            if its WKB estimate exceeds 0.2.
        """
        with recorded_warnings() as given:
            result = self._result(self._request(heights, times, fields, momentum), progress)
        return annotate(result, self._profile.source, given, result.attrs)

    def _result(self, request: Request, progress: Progress | None) -> xr.Dataset:
        heights, times, fields = request.heights, request.times, request.fields
        terrain, choice = self._spectrum.terrain, self._choose(request)
        size = request.result_bytes(terrain.size) + self.memory(heights, times, fields=fields)
        require_memory(size, "This result", "Ask for less, or iterate over Model.levels.")
        assumptions = self._assess(request, choice)
        result = coordinates(request, terrain, self._profile)
        variables = layouts(request, choice.method, terrain)
        values = {
            name: np.empty([result.sizes[dim] for dim in dims], "f4" if dims == MAP else "f8")
            for name, (dims, _) in variables.items()
        }
        collector = self.collector(result, variables, values)
        for level in self._levels(self._with_steepness(request), choice.method, progress):
            collector.add(level)
        result.update({name: (dims, values[name], at) for name, (dims, at) in variables.items()})
        result.attrs = {
            "method": choice.method,
            "boundary": self._boundary,
            "lower_boundary": self.lower_boundary,
            "damping_per_s": assumptions.damping_per_s,
        }
        if choice.ray_error is not None:
            result.attrs["ray_error"] = choice.ray_error
        result.attrs |= collector.waves(terrain)
        return result.isel(time=0, drop=True) if request.times is None else result

    def levels(
        self,
        heights: ArrayLike = DEFAULT_HEIGHTS,
        times: ArrayLike | None = None,
        *,
        fields: Sequence[str] = ("w",),
        momentum: bool = False,
        progress: Progress | None = None,
        diagnostic: Sequence[str] = (),
    ) -> Iterator[Level]:
        """Yield the fields of `solve` level by level, by time and then height, without `check`.

        Memory is bounded: beyond 64 MB, the Fourier coefficients are kept in a temporary file.

        Parameters
        ----------
        heights : array_like
            Heights above the terrain's base, in m. By default every 500 m up to 10 km, or 21 up
            to a lower lid; the finite-amplitude boundary adds those down to the lowest ground.
        times : array_like, optional
            Seconds since the wind began. If there are none, the solution is steady.
        fields : sequence of str
            Any of "w", "u" and "v" (m/s), displacement "eta" (m), pressure "p" (Pa),
            buoyancy "b" (m/s²), the "steepness" ∂η/∂z, above 1 where streamlines overturn, the
            "temperature" anomaly (K), wave "cloud" (g/kg, from a sounding with humidity), and the
            "richardson" number with the waves.
        momentum : bool
            Compute the drag ∬ p ∇h dx dy and, at each height, the momentum flux ∬ ρ u w dx dy, the
            energy flux and the dissipation. With rotation it is the Eliassen-Palm flux.
        progress : callable, optional
            Called with the fraction of the work that is done.
        diagnostic : sequence of str
            Those of the fields that are wanted only roughly, and need not meet the tolerance.

        Returns
        -------
        iterator of Level
            One for each time and height.
        """
        request = self._request(heights, times, fields, momentum)
        request = replace(request, diagnostic=tuple(diagnostic))
        return self._levels(request, self._choose(request).method, progress)

    def check(
        self,
        heights: ArrayLike = DEFAULT_HEIGHTS,
        times: ArrayLike | None = None,
        *,
        fields: Sequence[str] = ("w",),
        momentum: bool = False,
    ) -> Assumptions:
        """Measure the assumptions, and give a ValidityWarning for each that does not hold.

        It traces a sample of 2,000 rays, and so costs far less than a solution. It also warns of a
        grid that is too coarse for the waves, of heights above the top of a sounding, and of
        lengths that appear to be in kilometres. The arguments are those of the planned solution.

        Parameters
        ----------
        heights : array_like
            Heights above the terrain's base, in m. By default every 500 m up to 10 km, or 21 up
            to a lower lid; the finite-amplitude boundary adds those down to the lowest ground.
        times : array_like, optional
            Seconds since the wind began. If there are none, the solution is steady.
        fields : sequence of str
            Any of "w", "u" and "v" (m/s), displacement "eta" (m), pressure "p" (Pa),
            buoyancy "b" (m/s²), the "steepness" ∂η/∂z, above 1 where streamlines overturn, the
            "temperature" anomaly (K), wave "cloud" (g/kg, from a sounding with humidity), and the
            "richardson" number with the waves.
        momentum : bool
            Compute the drag ∬ p ∇h dx dy and, at each height, the momentum flux ∬ ρ u w dx dy, the
            energy flux and the dissipation. With rotation it is the Eliassen-Palm flux.

        Returns
        -------
        Assumptions
            The numbers behind the warnings.
        """
        request = self._request(heights, times, fields, momentum)
        return self._assess(request, self._choose(request))

    def memory(
        self, heights: ArrayLike, times: ArrayLike | None = None, *, fields: Sequence[str] = ("w",)
    ) -> int:
        """Estimate the peak memory of `levels`, in bytes. `solve` also stores its result."""
        request = DerivedFields(self._request(heights, times, fields, True), self._profile).solved
        levels = request.times_in_a_pass * request.solved_heights.size
        # Some twenty complex arrays hold a batch's fields, and four the band of its frequencies.
        batch = request.batch_modes * (20 * 16 * levels + 4 * 16 * self._profile.z.size)
        maps = self._spectrum.terrain.size * (48 + 8 * len(request.fields))
        buffer = min(
            MAX_BUFFER_BYTES, 8 * self._spectrum.modes.k.size * levels * len(request.fields)
        )
        if self._boundary == "open":
            maps, buffer = 3 * maps, _OPEN_BUFFER_FACTOR * buffer
        if self._spectrum.surroundings:
            maps += 4 * BYTES_PER_POINT * self._spectrum.source.size
        correction = lower.BYTES_PER_POINT * lower.MAX_POINTS[self.lower_boundary]
        return max(thread_count() * batch + maps + buffer, correction)

    def configure(self, heights: ArrayLike, times: ArrayLike | None) -> tuple[Configuration, Array]:
        """The configuration and the heights that `solve` would use, with all defaults applied."""
        request = self._request(heights, times, ("w",), False)
        return self._configuration(request, self._choose(request)), request.heights

    def collector(
        self, coordinates: xr.Dataset, layouts: Mapping[str, Any], store: Any
    ) -> ResultCollector:
        """What writes this model's levels into `store`, and summarizes them."""
        terrain, finite = self._spectrum.terrain, self.lower_boundary == "finite"
        return ResultCollector(coordinates, layouts, store, terrain, self._profile, finite)

    def _request(
        self, heights: ArrayLike, times: ArrayLike | None, fields: Sequence[str], momentum: bool
    ) -> Request:
        request = Request.of(heights, times, fields, momentum).under(self._physics.lid)
        lowest = float(self._spectrum.terrain.values[self._spectrum.window].min())
        if self.lower_boundary == "finite" and heights is DEFAULT_HEIGHTS:
            return request.down_to(lowest)
        return request.above(lowest)

    def _configuration(self, request: Request, choice: MethodChoice) -> Configuration:
        damping = self._physics.damping or (
            self._automatic_damping if request.times is None else 0.0
        )
        removes_wakes = request.times is None and self._removes_wakes
        finite = self.lower_boundary == "finite"
        return Configuration(self._physics, self._boundary, choice, damping, removes_wakes, finite)

    def _assess(self, request: Request, choice: MethodChoice) -> Assumptions:
        configuration = self._configuration(request, choice)
        solved = DerivedFields(request, self._profile).solved
        return assess(self._spectrum, self._profile, self._options, solved, configuration)

    def _choose(self, request: Request) -> MethodChoice:
        return choose_method(self._spectrum, self._response(request), request)

    def _response(self, request: Request) -> Response:
        rows = SPONGE_ROWS if self._boundary == "open" and request.times is None else ()
        background = BackgroundTable.sample(
            self._profile, request.solved_heights, self._physics, rows
        )
        relief, options = float(np.ptp(self._spectrum.terrain.values)), self._options
        return Response(
            background, self._profile_table, self._physics, options, options.method, relief
        )

    @cached_property
    def _profile_table(self) -> BackgroundTable:
        return BackgroundTable.sample(self._profile, np.zeros(1), self._physics)

    @property
    def _limits_wraparound(self) -> bool:
        """Whether steady waves are damped automatically so that they do not wrap around."""
        given = self._options.damping is not None or self._physics.has_friction
        return self._boundary == "periodic" and not given and self._physics.lid is None

    @property
    def _removes_wakes(self) -> bool:
        return self._limits_wraparound and not self._physics.coriolis

    @cached_property
    def _automatic_damping(self) -> float:
        if not (self._limits_wraparound and self._spectrum.modes.k.size):
            return 0.0
        return float(RaySample(self._spectrum, self._profile_table).automatic_damping())

    def _domain(self, spectrum: Spectrum, steady: bool) -> UnboundedDomain | PeriodicDomain:
        # If no mode is forced there are no waves, and the periodic sum is the cheaper one.
        if self._boundary == "open" and spectrum.modes.k.size:
            return UnboundedDomain(spectrum, self._options.tolerance)
        damping = self._automatic_damping if steady else 0.0
        return PeriodicDomain(spectrum, damping, steady and self._removes_wakes)

    def _levels(self, request: Request, method: str, progress: Progress | None) -> Iterator[Level]:
        derived = DerivedFields(request, self._profile)
        return derived.levels(self._forced(derived.solved, method, progress))

    def _forced(self, request: Request, method: str, progress: Progress | None) -> Iterator[Level]:
        """As `_in_window`, for the terrain that the lower boundary gives. That is found once."""
        share = _CORRECTION_SHARE * (self._equivalent is None and self.lower_boundary == "finite")
        if self._equivalent is None:
            given = self.lower_boundary, self._spectrum, self._boundary == "periodic", self._profile
            correcting = subtask_progress(progress, 0, share)
            self._equivalent = lower.equivalent_terrain(*given, self._steady_response, correcting)
        spectrum, linear_error, warning = self._equivalent
        solving = subtask_progress(progress, share, 1 - share)
        for level in self._in_window(spectrum, request, method, solving):
            yield level._replace(linear_error=linear_error, warning=warning)

    def _steady_response(self, heights: Array) -> Response:
        response = self._response(Request(heights, None, ()))
        return replace(response, trapped_damping=self._automatic_damping)

    def _in_window(
        self, spectrum: Spectrum, request: Request, method: str, progress: Progress | None
    ) -> Iterator[Level]:
        """As `_solved`, with the fluxes in the window of real terrain and its `margin_error`."""
        estimated = bool(spectrum.surroundings and spectrum.modes.k.size and "w" in request.fields)
        share = _MARGIN_SHARE * (estimated and request.times is None)
        solving = subtask_progress(progress, share, 1 - share)
        solve = partial(self._solved, spectrum, method=method, progress=solving)
        if request.momentum and spectrum.has_margin:
            levels = with_window_integrals(solve, request, spectrum, self._profile, self._physics)
        else:
            levels = solve(request)
        if not estimated:
            return levels
        response = self._response(replace(request, times=None))
        estimating = subtask_progress(progress, 0, share)
        return with_margin_error(levels, spectrum, response, request, estimating)

    def _with_steepness(self, request: Request) -> Request:
        """Add the fields from which the steepness aloft is found, if it may be large."""
        response = self._response(request)
        if "steepness" in request.fields or may_overturn(response.background, response.relief):
            added = tuple(name for name in ("w", "steepness") if name not in request.fields)
            return replace(request, fields=request.fields + added, diagnostic=added)
        return request

    def _solved(
        self, spectrum: Spectrum, request: Request, method: str, progress: Progress | None
    ) -> Iterator[Level]:
        response = replace(self._response(request), method=method)
        domain, rows = self._domain(spectrum, request.times is None), request.rows
        # The fraction of the run time spent solving modes, and not synthesizing levels.
        solving = 0.6 if isinstance(domain, PeriodicDomain) and response.method == "ray" else 0.9
        for first in range(0, request.time_count, request.times_in_a_pass):
            count = min(request.times_in_a_pass, request.time_count - first)
            if request.times is not None:
                response = replace(response, times=request.times[first : first + count])
            share, start = count / request.time_count, first / request.time_count
            synthesized = subtask_progress(progress, start + share * solving, share * (1 - solving))
            with ExitStack() as cleanup:
                solved = subtask_progress(progress, start, share * solving)
                fields, integrals, errors = domain.solve(response, request, solved, cleanup)
                for done, (time, z) in enumerate(np.ndindex(count, rows.size)):
                    flux = drag = energy = None
                    if request.momentum:
                        here = integrals[:, time, rows[z]].tolist()
                        ground = integrals[:, time, 0].tolist()
                        flux, energy = (here[0], here[1]), (here[4], here[5])
                        drag = ground[2], ground[3]
                    error = None if errors is None else float(errors[done])
                    yield Level(first + time, z, next(fields), flux, drag, energy, error)
                    synthesized((done + 1) / (count * rows.size))
