"""Lee waves from terrain and a profile."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from tempfile import SpooledTemporaryFile
from typing import NamedTuple

import numba
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from fourier_ray.assumptions import Assumptions, RaySample, assess
from fourier_ray.errors import InputError
from fourier_ray.options import Options
from fourier_ray.profile import HEIGHT_ATTRS, Array, Profile
from fourier_ray.response import Response
from fourier_ray.spectrum import Modes, Spectrum, Synthesis
from fourier_ray.spool import Spool
from fourier_ray.vertical.air import Air
from fourier_ray.vertical.polarisation import FIELDS

Progress = Callable[[float], None]

MOMENTUM = {
    "flux_x": {"units": "N", "long_name": "upward flux of eastward momentum"},
    "flux_y": {"units": "N", "long_name": "upward flux of northward momentum"},
    "drag_x": {"units": "N", "long_name": "eastward pressure force on the terrain"},
    "drag_y": {"units": "N", "long_name": "northward pressure force on the terrain"},
}

# Modes are solved in batches, at every height and as many times as make up one pass.
_LEVELS_IN_A_PASS = 2048
_BATCH_VALUES = 2**16
_BATCH_MODES = (64, 2048)
_SPOOL_IN_MEMORY = 2**26
_HIGHEST_OUTPUT = 200e3


class Level(NamedTuple):
    """The fields on (y, x) at one time and height; flux and drag are (x, y) components in N."""

    time_index: int
    z_index: int
    fields: dict[str, NDArray[np.float32]]
    flux: tuple[float, float] | None
    drag: tuple[float, float] | None


@dataclass(frozen=True)
class _Request:
    heights: Array
    times: Array | None
    fields: tuple[str, ...]
    momentum: bool = False

    @classmethod
    def of(
        cls, heights: ArrayLike, times: ArrayLike | None, fields: Sequence[str], momentum: bool
    ) -> "_Request":
        names = (fields,) if isinstance(fields, str) else tuple(dict.fromkeys(fields))
        for name in names:
            if name not in FIELDS:
                raise InputError(f"There is no field {name!r}. Choose from {', '.join(FIELDS)}.")
        z = _axis("heights", heights, "metres above the ground")
        if z.max() > _HIGHEST_OUTPUT:
            raise InputError(f"A height is {z.max():g} m. Stay below {_HIGHEST_OUTPUT:g} m.")
        steady = times is None or np.size(times) == 0
        return cls(z, None if steady else _axis("times", times, "seconds"), names, momentum)

    @property
    def time_count(self) -> int:
        return 1 if self.times is None else self.times.size

    @property
    def solved_heights(self) -> Array:
        """Rising and distinct, with the ground among them if the drag is wanted."""
        return np.union1d(self.heights, [0.0] if self.momentum else [])

    @property
    def times_in_a_pass(self) -> int:
        return min(self.time_count, max(1, _LEVELS_IN_A_PASS // self.solved_heights.size))

    @property
    def batch_modes(self) -> int:
        levels = self.times_in_a_pass * self.solved_heights.size
        return int(np.clip(_BATCH_VALUES // levels, *_BATCH_MODES))


class Model:
    """Linear waves forced by the wind of `profile` over `terrain`.

    `terrain` is height in metres on (y, x), a regular grid in metres that is taken as periodic.
    In every method, `heights` are metres above the terrain's base, `times` are seconds since the
    wind began (None for the steady solution), and `fields` are names from `FIELDS`.
    """

    def __init__(
        self, terrain: xr.DataArray, profile: Profile, options: Options | None = None
    ) -> None:
        self._profile, self._options = profile, options or Options()
        self._spectrum = Spectrum(terrain, (profile.u[0], profile.v[0]), self._options.neglect)

    def solve(
        self,
        heights: ArrayLike,
        times: ArrayLike | None = None,
        *,
        fields: Sequence[str] = ("w",),
        momentum: bool = False,
        progress: Progress | None = None,
    ) -> xr.Dataset:
        """The fields on (time, z, y, x), with no time axis if steady, after `check`.

        `momentum` adds the flux ∬ ρ u w dx dy at each height and the drag ∬ p ∇h dx dy.
        """
        request = _Request.of(heights, times, fields, momentum)
        found = self.check(heights, times)
        shape, terrain = (request.time_count, request.heights.size), self._spectrum.terrain
        values = {name: np.empty(shape + terrain.shape, np.float32) for name in request.fields}
        flux, drag = np.zeros((2, *shape)), np.zeros((2, shape[0]))
        for level in self._levels(request, progress):
            for name, field in level.fields.items():
                values[name][level.time_index, level.z_index] = field
            if momentum:
                flux[:, level.time_index, level.z_index] = level.flux
                drag[:, level.time_index] = level.drag
        dims = ("time", "z", "y", "x")
        result = xr.Dataset(
            {name: (dims, field, dict(FIELDS[name])) for name, field in values.items()},
            coords={**terrain.coords, "z": ("z", request.heights, HEIGHT_ATTRS)},
            attrs={"method": self._options.method, "damping_per_s": found.damping_per_s},
        )
        if momentum:
            for (name, attrs), total in zip(MOMENTUM.items(), (*flux, *drag), strict=True):
                result[name] = (dims[: total.ndim], total, dict(attrs))
        if request.times is None:
            return result.isel(time=0, missing_dims="ignore")
        attrs = {"units": "s", "long_name": "time since the wind began"}
        return result.assign_coords(time=("time", request.times, attrs))

    def levels(
        self,
        heights: ArrayLike,
        times: ArrayLike | None = None,
        *,
        fields: Sequence[str] = ("w",),
        momentum: bool = False,
        progress: Progress | None = None,
    ) -> Iterator[Level]:
        """What `solve` gives, one level at a time, heights within times, and without `check`.

        Memory is bounded: beyond 64 MB, the Fourier coefficients wait in a temporary file.
        """
        return self._levels(_Request.of(heights, times, fields, momentum), progress)

    def check(self, heights: ArrayLike, times: ArrayLike | None = None) -> Assumptions:
        """Measure the assumptions, and give a ValidityWarning for each that does not hold."""
        request = _Request.of(heights, times, (), False)
        if request.times is None:
            run = (np.inf, self._options.damping or self._fading_damping)
        else:
            run = (float(request.times.max()), self._options.damping or 0.0)
        return assess(self._spectrum, self._profile, self._options, request.solved_heights, run)

    def memory(
        self, heights: ArrayLike, times: ArrayLike | None = None, *, fields: Sequence[str] = ("w",)
    ) -> int:
        """About the most bytes that `levels` takes; `solve` needs its result's size as well."""
        request = _Request.of(heights, times, fields, True)
        levels = request.times_in_a_pass * request.solved_heights.size
        # Some twenty complex arrays hold a batch's fields, and four the band of its frequencies.
        batch = request.batch_modes * (20 * 16 * levels + 4 * 16 * self._profile.z.size)
        plane = self._spectrum.terrain.size * (48 + 8 * len(request.fields))
        spool = min(2 * _SPOOL_IN_MEMORY, 16 * self._spectrum.modes.k.size * levels * len(fields))
        return numba.config.NUMBA_NUM_THREADS * batch + plane + spool

    @cached_property
    def _profile_alone(self) -> Air:
        return Air.sample(self._profile, np.zeros(1), self._options)

    @cached_property
    def _fading_damping(self) -> float:
        if self._options.damping is not None or not self._spectrum.modes.k.size:
            return 0.0
        return float(RaySample(self._spectrum, self._profile_alone).fading_damping())

    def _levels(self, request: _Request, progress: Progress | None) -> Iterator[Level]:
        air = Air.sample(self._profile, request.solved_heights, self._options)
        fades = request.times is None and self._fading_damping > 0
        fading = (self._profile_alone, self._fading_damping) if fades else None
        response = Response(air, self._options, None, fading, self._spectrum.lengths)
        synthesis = Synthesis(self._spectrum.shape)
        # The share of the time that goes on the modes, rather than on the levels.
        solving = 0.6 if self._options.method == "ray" or request.times is None else 0.95
        for first in range(0, request.time_count, request.times_in_a_pass):
            count = min(request.times_in_a_pass, request.time_count - first)
            if request.times is not None:
                response = replace(response, times=request.times[first : first + count])
            share, start = count / request.time_count, first / request.time_count
            with SpooledTemporaryFile(_SPOOL_IN_MEMORY) as file:
                spool = Spool(file)
                solved = _part(progress, start, share * solving)
                totals = self._solve_modes(response, request, spool, solved)
                drawn = _part(progress, start + share * solving, share * (1 - solving))
                for done, level in enumerate(
                    self._read(response, request, spool, totals, synthesis)
                ):
                    yield level._replace(time_index=first + level.time_index)
                    drawn((done + 1) / (count * request.heights.size))

    def _solve_modes(
        self, response: Response, request: _Request, spool: Spool, progress: Progress
    ) -> Array:
        """Fill the spool with rows on (field, time, height); return the momentum totals."""
        extra = ("w", "u", "v", "p") if request.momentum else ()
        names = tuple(dict.fromkeys(request.fields + extra))
        shape = (1 if response.times is None else response.times.size, response.air.levels.size)

        def solve(modes: Modes) -> tuple[NDArray[np.complex64], Array | float]:
            fields = response.coefficients(modes, names)
            block = np.empty((len(request.fields), *shape, modes.k.size), np.complex64)
            for row, name in zip(block, request.fields, strict=True):
                row[...] = fields[name]
            return block, response.momentum(modes, fields) if request.momentum else 0.0

        modes, size = self._spectrum.modes, request.batch_modes
        batches = [modes.take(slice(start, start + size)) for start in range(0, modes.k.size, size)]
        totals = np.zeros((2, 2, *shape))
        pool = ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS)
        try:
            for done, (block, momentum) in enumerate(pool.map(solve, batches)):
                spool.append(block)
                totals += momentum
                progress((done + 1) / len(batches))
        finally:
            pool.shutdown(cancel_futures=True)
        return totals

    def _read(
        self,
        response: Response,
        request: _Request,
        spool: Spool,
        totals: Array,
        synthesis: Synthesis,
    ) -> Iterator[Level]:
        (flux, drag), spectrum = totals, self._spectrum
        shape = (len(request.fields), *totals.shape[2:])
        rows = np.searchsorted(request.solved_heights, request.heights)
        for time in range(shape[1]):
            for z_index, row in enumerate(rows):
                fields = {}
                for index, name in enumerate(request.fields):
                    coefficients = spool.row(int(np.ravel_multi_index((index, time, row), shape)))
                    fields[name] = synthesis(spectrum.modes, coefficients)
                if "eta" in fields and request.heights[z_index] == 0 and response.stationary:
                    # Modes that the wind does not cross make no wave, but still shape the ground.
                    fields["eta"] += synthesis(spectrum.uncrossed, spectrum.uncrossed.height)
                if request.momentum:
                    forces = (tuple(flux[:, time, row].tolist()), tuple(drag[:, time, 0].tolist()))
                    yield Level(time, z_index, fields, *forces)
                else:
                    yield Level(time, z_index, fields, None, None)


def _part(progress: Progress | None, start: float, share: float) -> Progress:
    return lambda fraction: progress(min(start + share * fraction, 1.0)) if progress else None


def _axis(name: str, given: ArrayLike | None, units: str) -> Array:
    try:
        values = np.array(given, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or not values.size or not np.all((values >= 0) & np.isfinite(values)):
        raise InputError(f"{name} must be one or more numbers, zero or above, in {units}.")
    return values
