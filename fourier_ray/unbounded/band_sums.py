"""The contribution of one band of wavenumbers to the fields and to the fluxes.

Steady waves extend downstream without limit, so the periodic images of a Fourier sum reach the grid
whatever its period L. One of two methods suppresses them without damping the solution.

Wavenumber shift. The solution at k − iεe, with e a unit vector downwind, is the transform of the
field times exp(−ε e·x). When that factor is removed, images from upwind are smaller by exp(−εL).
This requires a solution that is analytic in k, as the exact one is, and a wind that turns little.

Extrapolation to zero damping. A damping rate ν weights a wave of age t by exp(−νt). Extrapolating
from five complex rates to ν = 0 gives a weight that is near 1 for νt < 1 and near 0 for large νt.
"""

from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import cycle
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fourier_ray.quantities import Array
from fourier_ray.solver.batches import affordable_modes, batch_size
from fourier_ray.solver.buffer import CoefficientBuffer
from fourier_ray.solver.request import Request
from fourier_ray.solver.response import Response
from fourier_ray.solver.spectrum import ModeFilter, Modes
from fourier_ray.unbounded import parameters
from fourier_ray.unbounded.bands import Band
from fourier_ray.unbounded.chirp_z import ChirpZ, real_chirp_z
from fourier_ray.vertical.background import BackgroundTable, U, V, Z
from wavebase.progress import Progress
from wavebase.threads import in_parallel, in_series

_NO_SHIFT = np.zeros(2)
_WIND_SAMPLES = 400
_COUNTED_COLUMNS = 8  # the modes of this many slices of a band give an estimate of their total


class MeanWind(NamedTuple):
    """Statistics of the background wind over the depth that affects the output."""

    direction: Array  # the unit vector midway between the extreme directions
    turning: float  # the angle between those, in radians
    speed: float  # the mean over height, in m/s
    time_mean_speed: float  # the mean over the travel time of a rising wave, dt ∝ dz/U²

    @classmethod
    def of(cls, background: BackgroundTable, varies: tuple[bool, bool]) -> "MeanWind":
        """The component along a two-dimensional ridge has no effect, and is ignored."""
        rows = background.table[:, Z]
        above_output = rows[background.levels[-1]] + parameters.MARGIN_ABOVE_OUTPUT
        top = rows[-1] if background.lid else max(above_output, parameters.DUCT_DEPTH)
        z = np.linspace(0, top, _WIND_SAMPLES)
        u, v = (np.interp(z, rows, background.table[:, column]) for column in (U, V))
        wind = u * varies[0] + 1j * v * varies[1]
        angles, speed = np.unwrap(np.angle(wind)), float(np.abs(wind).mean())
        middle = (angles.max() + angles.min()) / 2
        direction = np.array([np.cos(middle), np.sin(middle)]) * varies
        speeds = np.maximum(abs(wind), parameters.MIN_SPEED_FRACTION * speed)
        time_mean = float(np.average(speeds, weights=speeds**-2))
        return cls(direction, float(np.ptp(angles)), speed, time_mean)


def _suppress_images(response: Response, band: Band) -> tuple[Response, Array]:
    """The steady problem to solve for a band, and the shift εe of its wavenumbers."""
    varies, log_scale = band.terrain.varies, np.log(band.scale)
    wind = MeanWind.of(response.background, varies)
    # The longest waves extend upwind, and near k = 0 a shift would cross the branch cut of k_h.
    if response.method == "exact" and wind.turning <= parameters.MAX_WIND_TURNING and band.inner:
        exponent = parameters.SHIFT + parameters.SHIFT_SLOPE * log_scale
        shift = wind.direction * exponent / np.linalg.norm(wind.direction * band.periods)
        background = response.background.with_sponge(shift, parameters.MAX_WIND_TURNING / 2, varies)
        return replace(response, background=background), shift
    control = parameters.ErrorControl.of(response.options)
    trapped, uniform = (
        first + slope * log_scale
        for first, slope in (control.trapped_damping, control.uniform_damping)
    )
    damped = replace(
        response,
        trapped_damping=trapped * wind.speed / band.shortest_period,
        uniform_damping=uniform * wind.time_mean_speed / band.shortest_period,
        extrapolation=extrapolation_to_zero(control.damping_multiples),
    )
    return damped, _NO_SHIFT


def extrapolation_to_zero(nodes: tuple[complex, ...]) -> tuple[tuple[complex, complex], ...]:
    """Each node, with the value at zero of its Lagrange polynomial."""
    return tuple(
        (node, complex(np.prod([other / (other - node) for other in nodes if other != node])))
        for node in nodes
    )


class BandModes:
    """The modes of a band, divided into `columns`: slices of k that each hold about one batch."""

    def __init__(
        self, band: Band, mode_filter: ModeFilter, batch: int, shift: Array = _NO_SHIFT
    ) -> None:
        self.k, self.l = axes = band.wavenumbers(shift)
        self._band, self._filter, self._batch = band, mode_filter, batch
        self._transforms = band.terrain_transforms(axes)
        self.area = float(np.prod(band.periods))
        width = max(batch // self.l.size, 1)
        self.columns = [slice(first, first + width) for first in range(0, self.k.size, width)]

    def count(self, response: Response) -> float:
        """An estimate of the number of modes that pass the filter."""
        stride = max(len(self.columns) // _COUNTED_COLUMNS, 1)
        sample = self.columns[stride // 2 :: stride]
        kept = sum(weight.size for one in sample for _, weight in self.batches(one, response))
        return kept * len(self.columns) / len(sample)

    def batches(
        self, columns: slice, response: Response, power: int = 1
    ) -> Iterator[tuple[Modes, NDArray]]:
        """The modes in `columns` that pass the filter, with their weights in the band.

        `power` is 1 if the weights will multiply the fields, and 2 if they will multiply fluxes.
        """
        mesh = self.k.values[columns, np.newaxis], self.l.values
        k, l = (axis.ravel() for axis in np.broadcast_arrays(*mesh))
        height = np.ravel(sum(along_y(on_k_y[columns]) for on_k_y, along_y in self._transforms))
        weight = self._band.weight(*mesh).ravel()
        transform = np.abs(weight) ** (1 / power) * height * self.area
        kept = np.flatnonzero(self._filter.keeps(k.real, l.real, transform))
        kept = kept[response.order(k[kept], l[kept])]
        for batch in np.array_split(kept, max(round(kept.size / self._batch), 1)):
            if batch.size:
                yield Modes(k[batch], l[batch], height[batch], batch), weight[batch]


class BandSum:
    """The fields of one band. `solve` sums them over l, and they are summed over k when read.

    Attributes
    ----------
    treatment : {"shift", "extrapolation", "none"}
        How the periodic images are suppressed.
    work : float
        The number of modes to solve: an estimate until they have been solved.
    integrals : numpy.ndarray
        The band's part of `Response.integrals`, if the solution is transient.
    """

    def __init__(
        self, band: Band, response: Response, request: Request, mode_filter: ModeFilter
    ) -> None:
        self.band, self._request = band, request
        self._steady = steady = response.times is None
        response, shift = _suppress_images(response, band) if steady else (response, _NO_SHIFT)
        self.treatment = "shift" if shift.any() else "extrapolation" if steady else "none"
        self._response, self.integrals = response, response.zero_integrals()
        self._modes = BandModes(band, mode_filter, batch_size(response, request), shift)
        self._costly = self._modes.l.size > affordable_modes(response)
        self.work = self._modes.count(response) * len(response.extrapolation)
        self._buffer = CoefficientBuffer(0, 0)

    def solve(self, advance: Callable[[float], None]) -> None:
        """Solve the modes, calling `advance` with each increment of the work."""
        band, grid, request, response = self.band, self._modes, self._request, self._response
        x, y = band.terrain.output_axes
        to_y = ChirpZ(grid.l, y)
        rows = response.time_count * request.heights.size * len(request.fields)
        self.work = 0

        def record(modes: int) -> None:
            self.work += modes * len(response.extrapolation)
            advance(modes * len(response.extrapolation))

        def solve_batch(batch: tuple[Modes, NDArray]) -> tuple[Modes, NDArray, Array | float]:
            # The factors of 2 account for the conjugate half plane.
            modes, weight = batch
            area = 2 * grid.area * weight if request.momentum and not self._steady else None
            return modes, *response.block(modes, request, 2 * weight, area)

        # The threads share out the slices of k or, if one slice takes long, its batches.
        over_columns, over_batches = (
            (in_series, in_parallel) if self._costly else (in_parallel, in_series)
        )

        def solve_columns(columns: slice) -> tuple[NDArray[np.complex64], Array | float, int]:
            dense = np.zeros((rows, grid.k.values[columns].size * grid.l.size), np.complex64)
            integrals: Array | float = 0.0
            unrecorded = 0
            with closing(over_batches(solve_batch, grid.batches(columns, response))) as batches:
                for modes, block, more in batches:
                    dense[:, modes.position], integrals = block, integrals + more
                    if self._costly:
                        record(modes.k.size)
                    else:
                        unrecorded += modes.k.size
            summed = to_y(dense.reshape(rows, -1, grid.l.size))
            # Each row is stored on (k, real or imaginary part, y), as `real_chirp_z` reads it.
            parts = np.stack([summed.real, summed.imag], axis=2)
            return parts.reshape(rows, -1).view(np.complex64), integrals, unrecorded

        self._buffer = CoefficientBuffer(rows, grid.k.size * y.size)
        self._shape = grid.k.size, 2, y.size
        with closing(over_columns(solve_columns, grid.columns)) as results:
            for block, integrals, count in results:
                self._buffer.append(block)
                self.integrals += integrals
                record(count)
        del self._modes
        self._to_x = real_chirp_z(grid.k, x)
        window_x, window_y = band.terrain.window_axes
        shortest_wave = 2 * np.pi / band.limits / band.terrain.spacing  # in grid points
        max_strides = np.array([window_x.size, window_y.size]) // parameters.MIN_NORM_SAMPLES
        strides = np.minimum(shortest_wave // parameters.SAMPLES_PER_WAVELENGTH, max_strides)
        along_x, along_y = np.maximum(strides, 1).astype(int)
        self._to_sampled_x = real_chirp_z(grid.k, window_x.part(slice(None, None, along_x)))
        first = round((window_y.start - y.start).real / y.step)
        self._sampled_y = slice(first, first + window_y.size, along_y)

    def close(self) -> None:
        self._buffer.close()

    def maps(self, names: Container[str]) -> Iterator[NDArray[np.float32]]:
        """The named fields on (y, x), for each time, height and field."""
        return (self._to_x(row) for row in self._rows(names))

    def samples(self, names: Container[str]) -> Iterator[NDArray[np.float32]]:
        """As `maps`, on just enough points of the window to compute their norms."""
        return (self._to_sampled_x(row[..., self._sampled_y]) for row in self._rows(names))

    def _rows(self, names: Container[str]) -> Iterator[NDArray[np.float32]]:
        for name, row in zip(cycle(self._request.fields), self._buffer, strict=False):
            if name in names:
                yield row.view(np.float32).reshape(self._shape)


def total_maps(sums: list[BandSum], names: Container[str]) -> Iterator[NDArray[np.float32]]:
    """`BandSum.maps`, summed over the bands."""
    for first, *rest in zip(*(one.maps(names) for one in sums), strict=True):
        total = first.copy()
        for part in rest:
            total += part
        yield total


def mean_squares(maps: Iterable[NDArray]) -> Array:
    return np.array([np.square(one).mean(dtype=np.float64) for one in maps])


def steady_integrals(
    band: Band, response: Response, request: Request, mode_filter: ModeFilter, progress: Progress
) -> Array:
    """A band's part of the steady `Response.integrals` over the whole unbounded domain.

    Parseval's theorem requires real wavenumbers, on which trapped waves have poles. Each integral I
    is therefore computed with damping, and extrapolated linearly to none: 2 I(ν) − I(2ν).
    """
    dimensions = sum(band.terrain.varies)
    band = replace(band, scale=1.0)
    band = band.enlarged(max(parameters.MIN_FLUX_MODES / band.size, 1) ** (1 / dimensions))
    wind = MeanWind.of(response.background, band.terrain.varies)
    rate = wind.speed / band.shortest_period * (1 + np.log(band.scale))
    grid = BandModes(band, mode_filter, request.batch_modes)

    def damped(rate: float) -> Response:
        uniform = parameters.FLUX_UNIFORM_DAMPING * rate
        return replace(response, trapped_damping=rate, uniform_damping=uniform)

    def solve(columns: slice) -> Array | float:
        return sum(
            coefficient * damped(multiple * rate).integrals(modes, 2 * grid.area * weight)
            for modes, weight in grid.batches(columns, response, power=2)
            for multiple, coefficient in ((1, 2), (2, -1))
        )

    total = response.zero_integrals()
    with closing(in_parallel(solve, grid.columns)) as results:
        for done, part in enumerate(results):
            total += part
            progress((done + 1) / len(grid.columns))
    return total
