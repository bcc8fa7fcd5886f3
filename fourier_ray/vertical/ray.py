"""The Fourier-ray solution for each mode; equation numbers are those of Broutman et al. (2006).

It is written for W = (ρ/ρ₀)^½ w/w₀. Since G ∝ ρ ω̂² m, their factor (G₀/G)^½ for η becomes
(m₀/m)^½ for W.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
from numba import njit

from fourier_ray.options import Options
from fourier_ray.profile import Array
from fourier_ray.spectrum import ComplexArray
from fourier_ray.vertical.air import MEAN_N2, N2, Air, Z
from fourier_ray.vertical.airy import standing_wave
from fourier_ray.vertical.ray_path import (
    BARRIER,
    BARRIER_TIME,
    DECAY,
    PHASE,
    RECORDS,
    TIME,
    Path,
    follow,
    frequency,
)

_SMALLEST_WAVENUMBER = 1e-12


class _Rules(NamedTuple):
    rounded: bool
    evanescent: bool
    airy: bool
    alpha: complex
    ramp_time: float


def structure(
    air: Air, k: Array, l: Array, damping: Array, times: Array | None, options: Options
) -> ComplexArray:
    """W and dW/dz, stacked, on (time, height, mode); a steady solution has one time."""
    rules = _Rules(
        options.crossings == "rounded",
        bool(options.evanescent),
        bool(options.airy),
        complex(options.alpha),
        float(options.ramp_time),
    )
    times = np.array([np.inf]) if times is None else times
    out = np.zeros((2, times.size, air.levels.size, k.size), dtype=np.complex128)
    _fill(air, k, l, damping, times, rules, out)
    return out


@njit(cache=True, error_model="numpy", nogil=True)
def _fill(
    air: Air, ks: Array, ls: Array, damping: Array, times: Array, rules: _Rules, out: ComplexArray
) -> None:
    table, levels = air.table, air.levels
    record = np.empty((len(table), RECORDS))
    for mode in range(ks.size):
        # The formulas hold for ω̂ > 0; the opposite wavenumber has the conjugate solution.
        side = math.copysign(1.0, frequency(table, 0, ks[mode], ls[mode]))
        k, l, rate = side * ks[mode], side * ls[mode], damping[mode]
        if not rules.evanescent and table[0, N2] <= air.inertia * frequency(table, 0, k, l) ** 2:
            continue
        path = follow(table, k, l, air.inertia, levels[-1], record)
        trapped = path.turning_height < math.inf
        first = _wavenumbers(table, record, 0, (k, l, air.inertia), path)[1]
        steady = _steady_sum(record, path, rate, rules) if trapped else 1 + 0j
        for level in range(levels.size):
            row = levels[level]
            if row >= path.rows:
                break
            true_m, m = _wavenumbers(table, record, row, (k, l, air.inertia), path)
            amplitude = math.sqrt(first / m) * math.exp(-record[row, DECAY])
            below = table[row, Z] <= path.turning_height
            delay = record[row, TIME]
            up = cmath.exp(complex(-rate * delay, -record[row, PHASE])) if below else 0j
            pair = pair_slope = 0j
            if trapped:
                pair, pair_slope = _pair(record, row, below, path, rate, rules.airy)
            # Within a barrier on the ground, only this share of the wave carries energy upward.
            launched = 1.0
            if record[row, DECAY] < path.launch_decay:
                launched = math.exp(2 * (record[row, DECAY] - path.launch_decay))
            for index in range(times.size):
                lone, pairs = _weights(times[index], delay, path, rate, steady, rules)
                value = amplitude * (lone * up + pairs * pair)
                slope = amplitude * m * (pairs * pair_slope - 1j * lone * up)
                slope = launched * slope - (1 - launched) * true_m * value
                out[0, index, level, mode] = complex(value.real, side * value.imag)
                out[1, index, level, mode] = complex(slope.real, side * slope.imag)


@njit(cache=True, error_model="numpy", _nrt=False)
def _wavenumbers(
    table: Array, record: Array, row: int, mode: tuple[float, float, float], path: Path
) -> tuple[float, float]:
    """|m|, and the |m| that sets the amplitude.

    They differ where m^−½ would diverge with no Airy function to cancel it: at a second turning
    point, and at the edges of a barrier that the ray tunnels through.
    """
    k, l, inertia = mode
    omega = frequency(table, row, k, l)
    scale = (k * k + l * l) / omega**2
    m = math.sqrt(scale * abs(table[row, N2] - inertia * omega**2))
    gap = path.turning_height - table[row, Z]
    least = 0.0
    if gap < 0:
        least = record[row, BARRIER] / -gap
    elif path.tunnels:
        least = math.sqrt(scale * abs(table[row, MEAN_N2])) / 2
        if 0 < gap < math.inf:
            least = min(least, (path.phase - record[row, PHASE]) / gap)
    return m, max(m, least, _SMALLEST_WAVENUMBER)


@njit(cache=True, error_model="numpy", _nrt=False)
def _pair(
    record: Array, row: int, below: bool, path: Path, rate: float, airy: bool
) -> tuple[complex, complex]:
    """A ray and its reflection from the turning point (19), and their slope over |m|."""
    common = cmath.exp(1j * (math.pi / 4 - path.phase))
    if below:
        phase, delay = path.phase - record[row, PHASE], record[row, TIME]
        if airy:
            cos, sin = standing_wave(phase)
        else:
            cos, sin = math.cos(phase - math.pi / 4), math.sin(phase - math.pi / 4)
        up = complex(cos, sin) * math.exp(-rate * delay)
        down = complex(cos, -sin) * math.exp(-rate * (2 * path.time - delay))
        return common * (up + down), -1j * common * (up - down)
    if not airy:
        return 0j, 0j
    value, slope = standing_wave(-record[row, BARRIER])
    # Above the turning point the travel time is imaginary, so damping turns the phase.
    turn = rate * record[row, BARRIER_TIME]
    cos, sin = math.cos(turn), math.sin(turn)
    common *= 2 * math.exp(-rate * path.time)
    return common * complex(value * cos, slope * sin), common * complex(slope * cos, value * sin)


@njit(cache=True, error_model="numpy", inline="always")
def _round_trip(path: Path, rate: float, alpha: complex) -> complex:
    """i(Φ + iα) of (11) and (14), with the damping suffered on the way."""
    return complex(-2 * rate * path.time, -2 * path.phase - math.pi / 2) - alpha


@njit(cache=True, error_model="numpy", _nrt=False)
def _steady_sum(record: Array, path: Path, rate: float, rules: _Rules) -> complex:
    """The sum of all reflections, written with the pair on the ground so as to give (24), (25)."""
    lost = cmath.exp(_round_trip(path, rate, 0j)) * (1 - cmath.exp(-rules.alpha))
    return 1 / (_pair(record, 0, True, path, rate, rules.airy)[0] + lost)


@njit(cache=True, error_model="numpy", _nrt=False)
def _weights(
    time: float, delay: float, path: Path, rate: float, steady: complex, rules: _Rules
) -> tuple[complex, complex]:
    """What multiplies the lone upgoing ray, and the pair: (10), or (22) and (23)."""
    if path.turning_height == math.inf:
        if time <= delay:
            return 0j, 0j
        return complex(-math.expm1((delay - time) / rules.ramp_time)), 0j
    if time == math.inf:
        return 0j, steady
    trip, period = _round_trip(path, rate, rules.alpha), 2 * path.time
    if rules.rounded:
        return 0j, _reflections(time - path.time, period, trip, rules.ramp_time)
    down = _reflections(time - period + delay, period, trip, rules.ramp_time)
    return _reflections(time - delay, period, trip, rules.ramp_time) - down, down


@njit(cache=True, error_model="numpy")
def _reflections(age: float, period: float, trip: complex, ramp_time: float) -> complex:
    """S_M of (15), `age` after the first crossing, each term as strong as when its ray set out."""
    if age <= 0 or period <= 0:
        return 0j
    count = np.ceil(age / period)
    total = _geometric(trip, 0.0, count)
    if ramp_time > 0:
        youngest = math.exp(((count - 1) * period - age) / ramp_time)
        total -= youngest * _geometric(trip, -period / ramp_time, count)
    return total


@njit(cache=True, error_model="numpy")
def _geometric(a: complex, b: float, count: float) -> complex:
    """Σ exp(n a + (count − 1 − n) b) over 0 ≤ n < count."""
    difference = cmath.exp(a) - math.exp(b)
    if count == 1 or abs(difference) <= 1e-9 * math.exp(b):
        return count * cmath.exp((count - 1) * a)
    return (cmath.exp(count * a) - math.exp(count * b)) / difference
