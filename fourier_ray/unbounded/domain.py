"""Adaptive refinement: each band's period grows until the fields in the window have converged."""

import copy
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from fourier_ray.options import Options
from fourier_ray.quantities import Array
from fourier_ray.solver.request import Request
from fourier_ray.solver.response import MIN_RELATIVE_NORM, DomainSolution, Response
from fourier_ray.solver.spectrum import Spectrum
from fourier_ray.terrain.nesting import RETURN_DISTANCE
from fourier_ray.unbounded import parameters
from fourier_ray.unbounded.band_sums import BandSum, mean_squares, steady_integrals, total_maps
from fourier_ray.unbounded.bands import Band, ExtendedTerrain, initial_bands
from fourier_ray.vertical.taylor_goldstein import Precision
from wavebase.errors import warn_validity
from wavebase.progress import Progress, split_progress, subtask_progress

_FLUX_SHARE = 0.2  # of the time of a steady solution
_MAX_PLANNED_STEPS = 200


class UnboundedDomain:
    """Sums the modes over an unbounded domain, to a relative L2 error of `tolerance`."""

    def __init__(self, spectrum: Spectrum, tolerance: float) -> None:
        self._spectrum, self._tolerance = spectrum, tolerance

    def solve(
        self, response: Response, request: Request, progress: Progress, cleanup: ExitStack
    ) -> DomainSolution:
        """Solve a request. The fields can be read until `cleanup` closes their buffers."""
        spectrum, requested, steady = self._spectrum, request.fields, response.times is None
        request = replace(request, fields=tuple(dict.fromkeys((*requested, "w"))))
        control = parameters.ErrorControl.of(response.options)
        if response.options.error_control == "w":
            request, spectrum = replace(request, diagnostic=request.fields), copy.copy(spectrum)
            spectrum.window = slice(None), slice(None)
        # Resonances are not sharp off the real axis, so the fourth-order steps in z need only be as
        # accurate as the tolerance requires.
        tightening = min(self._tolerance / Options.tolerance, 1)
        precision = Precision(tightening**0.25, parameters.MODE_ERROR * tightening)
        response = replace(response, precision=precision)
        mode_filter = spectrum.mode_filter
        if spectrum.has_margin or not response.stationary:
            mode_filter = spectrum.filter_for(parameters.NEGLECT_FRACTION * self._tolerance)

        def band_sum(band: Band) -> BandSum:
            return cleanup.enter_context(closing(BandSum(band, response, request, mode_filter)))

        method = response.method if response.stationary else "exact transient"
        per_point, at_least = control.max_modes[method]
        unit_work = max(per_point * spectrum.source.size, at_least) / tightening
        bands = list(initial_bands(ExtendedTerrain(spectrum), steady=steady))
        if spectrum.has_margin and response.physics.coriolis and steady:
            # Longer modes are a balanced flow with almost no w. It depends on how the terrain
            # returns to the base, and in shear its sum converges very slowly.
            least = 2 * np.pi / RETURN_DISTANCE
            bands = [replace(b, inner=max(b.inner, least)) for b in bands if b.outer > least]
        flux_share = _FLUX_SHARE if request.momentum and steady else 0.0
        norms = _Norms(spectrum, request, response.time_count)
        refinement = _Refinement(bands, band_sum, norms, self._tolerance, control.refinement)
        refinement.run(
            response.options.work_limit * unit_work, subtask_progress(progress, 0, 1 - flux_share)
        )
        errors = refinement.errors()
        if errors.max() > self._tolerance:
            self._warn(errors, norms.names, refinement, unit_work, response.method)

        integrals = sum(one.integrals for one in refinement.sums)
        if flux_share:
            for_fluxes = spectrum.filter_for(parameters.FLUX_NEGLECT)
            sizes = [max(band.size, parameters.MIN_FLUX_MODES) for band in bands]
            reports = split_progress(subtask_progress(progress, 1 - flux_share, flux_share), sizes)
            for band, report in zip(bands, reports, strict=True):
                integrals += steady_integrals(band, response, request, for_fluxes, report)
        maps = total_maps(refinement.sums, requested)
        fields = ({name: next(maps) for name in requested} for _ in repeat(None))
        return DomainSolution(fields, np.asarray(integrals), errors.max(axis=1))

    def _warn(
        self,
        errors: Array,
        names: list[str],
        refinement: "_Refinement",
        unit_work: float,
        method: str,
    ) -> None:
        more = refinement.planned_work(np.inf)
        # The estimate is rough, so the limit that is advised allows twice the work.
        limit = float(f"{2 * (refinement.work + more) / unit_work:.2g}")
        accepted = min(np.ceil(100 * errors.max()) / 100, 0.5)
        faster = ' Method "exact" converges faster.' if method == "ray" else ""
        warn_validity(
            f"tolerance is {self._tolerance:.2g}, but the largest domain that was tried may leave "
            f"an error of {errors.max():.2g} in {names[errors.max(axis=0).argmax()]}. Meeting it "
            f"would take about {1 + more / max(refinement.work, 1):.2g} times as long: to allow "
            f"that, set work_limit = {limit:g}. Otherwise set tolerance = {accepted:g}.{faster}",
            "tolerance",
        )


class _Norms:
    """The mean squares against which errors are measured, for each level and each of `names`."""

    def __init__(self, spectrum: Spectrum, request: Request, times: int) -> None:
        self.names = [one for one in request.fields if one == "w" or one not in request.diagnostic]
        self.window, self._forcing = spectrum.window, spectrum.mean_square_forcing
        # The fields below z = 0 are continued from it, and have its error.
        self._counted = np.tile(request.heights >= min(request.heights.max(), 0), times)

    def with_floor(self, squares: Array) -> Array:
        """Keep the relative error finite at levels that the waves hardly reach."""
        squares = squares.reshape(-1, len(self.names))
        largest = dict(zip(self.names, squares.max(axis=0), strict=True))
        largest["w"] = max(largest["w"], self._forcing)
        # One component of the wind may vanish, as it does along a ridge.
        largest["u"] = largest["v"] = max(largest.get(one, 0) for one in "uvw")
        floors = MIN_RELATIVE_NORM**2 * np.array([largest[one] for one in self.names]) + 1e-300
        return np.where(self._counted[:, np.newaxis], np.maximum(squares, floors), np.inf).ravel()


class _Refinement:
    """Enlarges the periods of the bands, one step at a time.

    A band's error is estimated from the change in its last step. The band with the largest error
    for its cost is refined next.
    """

    def __init__(
        self,
        bands: list[Band],
        band_sum: Callable[[Band], BandSum],
        norms: _Norms,
        tolerance: float,
        steps: dict[str, tuple[float, float]],
    ) -> None:
        self.sums = [band_sum(band) for band in bands]
        self.work = 0.0
        self._band_sum, self._measure, self._tolerance = band_sum, norms, tolerance
        self._growth, self._error_ratio = np.array([steps[one.treatment] for one in self.sums]).T
        self._cost_ratio = self._growth ** sum(bands[0].terrain.varies)
        self._refined = np.zeros(len(bands), bool)
        self._done = self._remaining = 0.0

    def run(self, max_work: float, progress: Progress) -> None:
        names, sums = self._measure.names, self.sums

        def advance(work: float) -> None:
            # The rest of the bar is shared among the work that is now expected.
            self._remaining = self._remaining if self._remaining >= work else 2 * work
            self._done += (1 - self._done) * work / max(self._remaining, 1)
            self._remaining, self.work = self._remaining - work, self.work + work
            progress(self._done)

        first_pass = np.array([one.work for one in sums])
        self._overhead = parameters.REFINEMENT_OVERHEAD * first_pass.sum() + 1
        self._remaining = max(min(first_pass @ (1 + self._cost_ratio), max_work), first_pass.sum())
        for one in sums:
            one.solve(advance)
        # Squared errors, on (band, level × field). Until a band is refined, all of it is error.
        self._errors = np.array([mean_squares(one.samples(names)) for one in sums])
        # The bands overlap, so the sum of their norms is only a first guess at the total's norm.
        self._norms = self._measure.with_floor(self._errors.sum(axis=0))
        for _ in range(parameters.MAX_NORM_UPDATES):
            while (
                index := self._next(self._errors, self._costs, max_work - self.work)
            ) is not None:
                self._remaining = self.planned_work(max_work - self.work)
                with closing(sums[index]) as old:
                    new = sums[index] = self._band_sum(old.band.enlarged(self._growth[index]))
                    new.solve(advance)
                    change = mean_squares(map(np.subtract, new.samples(names), old.samples(names)))
                self._errors[index] = self._error_ratio[index] ** 2 * change
                self._refined[index] = True
                self.work += 1
            self._norms = self._measure.with_floor(mean_squares(self._totals()))
            if self._next(self._errors, self._costs, max_work - self.work) is None:
                break

    def errors(self) -> Array:
        """The estimated relative errors, on (level, field)."""
        return np.sqrt(self._errors.sum(axis=0) / self._norms).reshape(-1, len(self._measure.names))

    def planned_work(self, allowed: float) -> float:
        """The work that is still needed, if errors fall at the rate that their estimate assumes."""
        errors, costs, total = self._errors.copy(), self._costs, 0.0
        refined = self._refined.copy()
        for _ in range(_MAX_PLANNED_STEPS):
            if (index := self._next(errors, costs, allowed - total)) is None:
                break
            total += costs[index]
            costs[index] *= self._cost_ratio[index]
            # A band's first step is expected to show that its error is small.
            errors[index] *= refined[index] / (1 + 1 / self._error_ratio[index]) ** 2
            refined[index] = True
        return total

    @property
    def _costs(self) -> Array:
        return np.array([one.work for one in self.sums]) * self._cost_ratio

    def _next(self, errors: Array, costs: Array, allowed: float) -> int | None:
        """The band to refine; None if the tolerance is met or no useful step is `allowed`."""
        relative = errors / self._norms
        total = relative.sum(axis=0)
        if total.max() <= self._tolerance**2:
            return None
        gains = relative[:, total.argmax()] * (costs <= allowed)
        gains *= gains > parameters.MIN_ERROR_SHARE * total.max()
        return int(np.argmax(gains / (costs + self._overhead))) if gains.any() else None

    def _totals(self) -> Iterator[NDArray[np.float32]]:
        return (one[self._measure.window] for one in total_maps(self.sums, self._measure.names))
