"""The least damped solutions ζ exp(−λt) of L ζ = λ ζ. Here λ is per day."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from lbve.dynamics import blocks, state
from lbve.dynamics.operator import Operator
from lbve.errors import ConvergenceError
from lbve.planet import SECONDS_PER_DAY
from lbve.progress import Progress
from lbve.solvers.resolvent import Resolvent, orthogonalize

DENSE_TRUNCATION = 42
# The quick check finds every eigenvalue up to the first truncation. Above it, the leading modes
# at the second are followed to the third, and to the fourth if they grow or nearly do.
_QUICK_DENSE, _SCREEN, _FOLLOW, _CONFIRM = 31, 24, 42, 85
_CANDIDATES = 4
_NEARLY_NEUTRAL = 0.02
_MAX_ITERATIONS = 80


class Mode(NamedTuple):
    """Of each conjugate pair, the one with Im λ ≥ 0."""

    eigenvalue: complex
    vector: np.ndarray


def leading_modes(operator: Operator, count: int, progress: Progress = None) -> list[Mode]:
    """Exhaustive to T42 and on a zonal flow. Otherwise the leading T42 modes, refined."""
    if operator.zonal_reach == 0:
        return _zonal_modes(operator, count)
    if operator.truncation <= DENSE_TRUNCATION:
        return _dense_modes(operator, count, np.float64)
    candidates = _dense_modes(operator.truncated(DENSE_TRUNCATION), count + 3, np.float32)
    modes = _followed(operator, candidates, 1e-9, progress)
    if len(modes) < count:
        raise ConvergenceError(
            f"Only {len(modes)} of {count} modes converged at T{operator.truncation}. "
            f"Ask for fewer, or use a truncation of {DENSE_TRUNCATION} or less."
        )
    return modes[:count]


def leading_eigenvalue(operator: Operator) -> tuple[complex, int]:
    """A quick estimate, and the truncation at which it is an eigenvalue."""
    if operator.zonal_reach == 0:
        columns = blocks.block_columns(operator, 0)[operator.truncation :]
        values = np.concatenate([scipy.linalg.eigvals(column) for column in columns])
        return complex(values[values.real.argmin()]), operator.truncation
    if operator.truncation <= _QUICK_DENSE:
        values = scipy.linalg.eigvals(blocks.dense_matrix(operator).astype(np.float32))
        return complex(values[values.real.argmin()]), operator.truncation
    modes = _dense_modes(operator.truncated(_SCREEN), _CANDIDATES, np.float32)
    modes = _followed(operator.truncated(_FOLLOW), modes, 1e-4) or modes
    if operator.truncation > _FOLLOW and modes[0].eigenvalue.real < _NEARLY_NEUTRAL:
        modes = _followed(operator.truncated(_CONFIRM), modes[:1], 1e-4) or modes
    return modes[0].eigenvalue, state.truncation_of(modes[0].vector)


def _least_damped(values: np.ndarray, count: int) -> np.ndarray:
    """Indices; rates that differ by rounding alone keep their order."""
    return np.argsort(values.real.round(11), kind="stable")[:count]


def _dense_modes(operator: Operator, count: int, dtype: type) -> list[Mode]:
    values, vectors = scipy.linalg.eig(blocks.dense_matrix(operator).astype(dtype))
    kept = np.flatnonzero(values.imag >= 0)
    chosen = kept[_least_damped(values[kept], count)]
    return [Mode(complex(values[one]), vectors[:, one].astype(complex)) for one in chosen]


def _zonal_modes(operator: Operator, count: int) -> list[Mode]:
    """Each zonal wavenumber has modes of its own."""
    columns = blocks.block_columns(operator, 0)[operator.truncation :]
    start = (operator.size - operator.truncation) // 2
    found = []
    for column in columns:
        values, vectors = scipy.linalg.eig(column)
        found += [(values[one], start, vectors[:, one]) for one in _least_damped(values, count)]
        start += len(column)
    modes = []
    for one in _least_damped(np.array([value for value, _, _ in found]), count):
        value, start, vector = found[one]
        waves = np.zeros(operator.size, complex)
        waves[start : start + vector.size] = vector
        modes.append(_upper(value, state.from_zonal_waves(waves)))
    return modes


def _upper(value: complex, vector: np.ndarray) -> Mode:
    if value.imag < 0:
        return Mode(complex(value).conjugate(), vector.conj())
    return Mode(complex(value), vector)


def _followed(
    operator: Operator, candidates: list[Mode], tolerance: float, progress: Progress = None
) -> list[Mode]:
    """The distinct modes of this operator that the candidates turn into, least damped first."""
    modes: list[Mode] = []
    for done, candidate in enumerate(candidates, 1):
        mode = _refined(operator, candidate, tolerance)
        if mode and all(abs(mode.eigenvalue - old.eigenvalue) > 100 * tolerance for old in modes):
            modes.append(mode)
        if progress:
            progress(done / len(candidates))
    return sorted(modes, key=lambda mode: mode.eigenvalue.real)


def _refined(operator: Operator, candidate: Mode, tolerance: float) -> Mode | None:
    """Davidson's method, preconditioned by the banded factors near the candidate's eigenvalue."""
    # A shift toward growth favours the leading modes, and keeps the factors regular.
    shift = candidate.eigenvalue - 0.01
    resolvent = Resolvent(operator, shift / SECONDS_PER_DAY)
    basis, images = np.empty((2, _MAX_ITERATIONS, operator.size), complex)
    direction = resolvent.approximate(state.retruncate(candidate.vector, operator.truncation))
    for size in range(1, _MAX_ITERATIONS + 1):
        direction, _ = orthogonalize(direction, basis[: size - 1])
        basis[size - 1] = direction / np.linalg.norm(direction)
        images[size - 1] = operator.apply(basis[size - 1]) * SECONDS_PER_DAY
        values, weights = np.linalg.eig(basis[:size].conj() @ images[:size].T)
        best = np.abs(values - shift).argmin()
        vector = weights[:, best] @ basis[:size]
        remainder = weights[:, best] @ images[:size] - values[best] * vector
        error = np.linalg.norm(remainder)
        if error < tolerance:
            return _upper(values[best], vector)
        direction = resolvent.approximate(remainder / error)
    return None
