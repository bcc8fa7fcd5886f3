"""Time stepping of dx/dt + L x = R(t). A steady solution is a fixed point of each scheme."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np
import scipy.linalg

from lbve.solvers.eigen import orthogonalize
from lbve.solvers.protocols import (
    AdaptiveSystem,
    ExponentialSystem,
    ImexSystem,
    LinearSystem,
    PiecewiseLinear,
)
from wavebase.constants import SECONDS_PER_DAY
from wavebase.errors import ConvergenceError, InputError
from wavebase.progress import Progress, subtask_progress

# The largest safe product of the step and the highest frequency of `coupling`, for ETDRK4 and ARK2.
# Their stability limits are 2.8 and 1.7.
EXPONENTIAL_COURANT, SEMI_IMPLICIT_COURANT = 2.5, 1.5
_MAX_STEPS = 10_000_000

# A function that returns R at a time, in seconds since the start of the run.
SourceFunction = Callable[[float], np.ndarray]
# A function that returns the next state, given a state, its time in seconds, and R.
Stepper = Callable[[np.ndarray, float, SourceFunction], np.ndarray]
ScheduledSources = Sequence[tuple[np.ndarray, PiecewiseLinear]]

# If the step times a bound on |L| is at most this, `_MAX_KRYLOV_VECTORS` are always enough.
KRYLOV_COURANT = 40.0
_MAX_KRYLOV_VECTORS = 150
# The error allowed in one Krylov step, relative to the state.
_KRYLOV_TOLERANCE = 1e-10

# The adaptive scheme chooses a new step at this interval, in seconds.
ADAPTATION_SECONDS = SECONDS_PER_DAY / 2
# Its numerical dissipation of x · x may be this fraction per second, plus this fraction of the
# physical dissipation.
_LOSS_RATE, _LOSS_FRACTION = 1e-8 / SECONDS_PER_DAY, 1e-4
_SAFETY_FACTOR = 0.92
_MAX_STEPS_PER_INTERVAL = 5000


def output_times(days: float, output_days: float) -> np.ndarray:
    """Return the output times in days, starting at 0. The last interval may be shorter."""
    count = max(1, math.ceil(days / output_days - 1e-9))
    return np.append(np.arange(count) * output_days, float(days))


def require_stable(step: float, limit: float) -> None:
    if step > limit:
        raise InputError(
            f"step = {step:g} s may be unstable on this background. "
            f"Use at most {math.floor(limit)} s, or leave it out to have one chosen.",
            argument="step",
        )


def require_few_steps(days: float, step: float) -> None:
    if days * SECONDS_PER_DAY / step > _MAX_STEPS:
        raise InputError(
            f"{days:g} days in steps of {step:.3g} s is more than {_MAX_STEPS:,} steps. "
            "Shorten the run or lengthen the step."
        )


def integrate(
    scheme: Callable[[float], Stepper],
    initial: np.ndarray,
    sources: ScheduledSources,
    days: np.ndarray,
    step: float,
    progress: Progress | None = None,
    smooth: SourceFunction | None = None,
) -> Iterator[np.ndarray]:
    """Integrate in time, and yield the state on each of `days`.

    `scheme` builds a stepper for a given step, as partial(exponential, equation) does. R is the sum
    of the scheduled sources and of `smooth`, which may be any smooth function of time. A step ends
    at every breakpoint of a schedule.
    """
    require_few_steps(days[-1], step)
    breakpoints = [day for _, schedule in sources for day in schedule.days if 0 < day < days[-1]]
    state, length, report = initial, 0.0, subtask_progress(progress)
    yield state
    for start, end in pairwise(np.union1d(days, breakpoints)):
        span = (end - start) * SECONDS_PER_DAY
        count = math.ceil(span / step)
        if not math.isclose(span / count, length, rel_tol=1e-12):
            advance = scheme(length := span / count)
        forcing = _source_function(sources, smooth, start, end)
        for done in range(count):
            state = advance(state, start * SECONDS_PER_DAY + done * length, forcing)
            report((start + (end - start) * (done + 1) / count) / days[-1])
        if not np.abs(state).max() < 1e30:
            raise InputError(
                f"The response grew without bound by day {end:g}: the background is unstable. "
                "Raise the damping, or shorten the run."
            )
        if end in days:
            yield state


def _source_function(
    sources: ScheduledSources, smooth: SourceFunction | None, start: float, end: float
) -> SourceFunction:
    """Return R as a function of time between two days, within which every schedule is linear."""
    first = sum(schedule.at(start) * source for source, schedule in sources)
    last = sum(schedule.at(end, just_before=True) * source for source, schedule in sources)
    origin, slope = start * SECONDS_PER_DAY, (last - first) / ((end - start) * SECONDS_PER_DAY)
    if smooth is None and not np.any(slope):
        return lambda time: np.asarray(first)
    return lambda time: np.add(first + (time - origin) * slope, smooth(time) if smooth else 0)


def exponential(
    equation: ExponentialSystem, step: float, on_loss: Callable[[float], None] | None = None
) -> Stepper:
    """Build an ETDRK4 stepper (Cox and Matthews 2002), which is exact for the diagonal terms.

    `on_loss` receives the numerical dissipation of x · x in each step. For a wave whose phase
    changes by θ in a step, the fraction lost is θ⁶/72. It is estimated from the two midpoint
    tendencies, whose difference times the step is θ³/4.
    """
    rates, position = np.unique(equation.diagonal, return_inverse=True)
    # Contour integrals avoid cancellation at small arguments (Kassam and Trefethen 2005).
    z = -rates[:, None] * step + np.exp(1j * np.pi * (np.arange(16) + 0.5) / 16)
    exp_z = np.exp(z)
    integrands = [
        (np.exp(z / 2) - 1) / z,
        (-4 - z + exp_z * (4 - 3 * z + z**2)) / z**3,
        2 * (2 + z + exp_z * (z - 2)) / z**3,
        (-4 - 3 * z - z**2 + exp_z * (4 - z)) / z**3,
    ]
    half, first, middle, last = step * np.mean(integrands, axis=-1).real[:, position]
    half_decay, coupling = np.exp(-equation.diagonal * step / 2), equation.coupling

    def advance(state: np.ndarray, time: float, forcing: SourceFunction) -> np.ndarray:
        decayed, midpoint_source = half_decay * state, forcing(time + step / 2)
        slope = forcing(time) - coupling(state)
        a = decayed + half * slope
        slope_a = midpoint_source - coupling(a)
        slope_b = midpoint_source - coupling(decayed + half * slope_a)
        slope_c = forcing(time + step) - coupling(half_decay * a + half * (2 * slope_b - slope))
        if on_loss:
            difference = half * (slope_b - slope_a)
            on_loss(8 / 9 * float(difference @ difference))
        return half_decay * decayed + first * slope + middle * (slope_a + slope_b) + last * slope_c

    return advance


def semi_implicit(equation: ImexSystem, step: float) -> Stepper:
    """Build an ARK2 stepper (Giraldo, Kelly and Constantinescu 2013).

    The scheme is of second order, and L-stable in the stiff terms. A step evaluates `coupling`
    three times, and makes two implicit solves with the same matrix.
    """
    # The coefficients of the Butcher tableaux, multiplied by the step.
    gamma, delta, a32 = step * np.array([1 - 0.5**0.5, 0.125**0.5, 0.5 + 2**0.5 / 3])
    solve, coupling, ratio = equation.implicit_solver(gamma), equation.coupling, 2 * delta / gamma

    def advance(state: np.ndarray, time: float, forcing: SourceFunction) -> np.ndarray:
        slope = forcing(time) - coupling(state)
        # The first stage is the trapezoidal rule, a = 2 midpoint − state, so S is never applied.
        midpoint = solve(_combination((1, state), (gamma, slope)))
        slope_a = forcing(time + 2 * gamma) - coupling(_combination((2, midpoint), (-1, state)))
        explicit = (step - a32 - 2 * delta, slope), (a32, slope_a)
        b = solve(_combination((1 - ratio, state), (ratio, midpoint), *explicit))
        slope_b = forcing(time + step) - coupling(b)
        return _combination(
            (1, b), (delta + a32 - step, slope), (delta - a32, slope_a), (gamma, slope_b)
        )

    return advance


def _combination(*terms: tuple[float, np.ndarray]) -> np.ndarray:
    """Sum vectors times their factors, without the temporary arrays that would fill the cache."""
    total = terms[0][0] * terms[0][1]
    for factor, vector in terms[1:]:
        total = scipy.linalg.blas.daxpy(vector, total, a=factor)
    return total


def krylov(equation: LinearSystem, step: float) -> Stepper:
    """Build a stepper that applies the matrix exponential by Arnoldi's method.

    If R is linear in time within the step h, then x(h) = x + h ẋ + h² φ₂(−h L) ẍ exactly, where
    φ₂(z) = (exp(z) − 1 − z)/z² (Saad 1992; Niesen and Wright 2012). The cost is little more than
    one application of L for each radian of phase of the fastest wave.
    """
    basis = np.empty((_MAX_KRYLOV_VECTORS + 1, equation.size))
    hessenberg, last_dimension = np.zeros((_MAX_KRYLOV_VECTORS + 1, _MAX_KRYLOV_VECTORS)), 1

    def advance(state: np.ndarray, time: float, forcing: SourceFunction) -> np.ndarray:
        nonlocal last_dimension
        source = forcing(time)
        change = step * (source - equation.apply(state))
        image = step * (forcing(time + step) - source - equation.apply(change))
        size = length = float(np.linalg.norm(image))
        allowed = _KRYLOV_TOLERANCE * np.max(
            [np.linalg.norm(state), np.linalg.norm(change), size / 1e3]
        )
        if size <= allowed:
            return state + change + image / 2
        for count in range(1, _MAX_KRYLOV_VECTORS + 1):
            basis[count - 1] = image / length
            image = -step * equation.apply(basis[count - 1])
            image, hessenberg[:count, count - 1] = orthogonalize(image, basis[:count])
            hessenberg[count, count - 1] = length = float(np.linalg.norm(image))
            # The error estimate costs as much as one vector, so it is skipped until the dimension
            # is close to that which the previous step needed.
            if count >= last_dimension - 1 or length < 1e-6:
                weights, error = _phi_functions(hessenberg[:count, :count])
                if size * length * error <= allowed:
                    last_dimension = count
                    return state + change + size * weights @ basis[:count]
        raise ConvergenceError("A step did not converge. Give a step, in seconds.", argument="step")

    return advance


def _phi_functions(matrix: np.ndarray) -> tuple[np.ndarray, float]:
    """Return φ₂(H) e₁, and the magnitude of the last element of φ₃(H) e₁ as an error estimate."""
    count = len(matrix)
    augmented = np.eye(count + 3, k=1)
    augmented[:count] = np.pad(matrix, ((0, 0), (0, 3)))
    augmented[0, count] = 1
    exponential_matrix = scipy.linalg.expm(augmented)
    return exponential_matrix[:count, -2], abs(exponential_matrix[count - 1, -1])


class AdaptiveScheme:
    """ETDRK4 with an adaptive step, as a scheme for `integrate` on a nonlinear equation.

    Its stepper divides an interval into equal steps. These must be stable for the state at the end
    of the interval, and their numerical dissipation of x · x must be small. Otherwise the interval
    is repeated with shorter steps. `steps` lists the accepted step of each interval.
    """

    def __init__(self, equation: AdaptiveSystem, max_step: float) -> None:
        self._equation, self._max_step = equation, max_step
        self._step, self._loss = max_step, 0.0
        self._stepper = lru_cache(maxsize=4)(partial(exponential, equation, on_loss=self._add_loss))
        self.steps: list[float] = []

    def __call__(self, span: float) -> Stepper:
        return partial(self._advance, span)

    def _add_loss(self, loss: float) -> None:
        self._loss += loss

    def _advance(
        self, span: float, start: np.ndarray, time: float, forcing: SourceFunction
    ) -> np.ndarray:
        while self._step >= min(self._max_step, ADAPTATION_SECONDS / _MAX_STEPS_PER_INTERVAL):
            count = math.ceil(span / self._step)
            step, state, self._loss = span / count, start, 0.0
            advance = self._stepper(step)
            with np.errstate(over="ignore", invalid="ignore"):
                for done in range(count):
                    state = advance(state, time + done * step, forcing)
                    if not self._loss < np.inf:
                        break
                limit = self._step_limit(start, state, span, step)
            # A very short interval, as next to a schedule's breakpoint, is no test of longer steps.
            if step > limit or span > self._step / 2:
                self._step = min(
                    self._max_step, 2 * self._step, max(_SAFETY_FACTOR * limit, step / 3)
                )
            if step <= limit:
                self.steps.append(step)
                return state
        raise InputError(
            f"By day {(time + span) / SECONDS_PER_DAY:g} the flow needs steps of under "
            f"{self._step:.2g} s. Check the amplitudes and their units, or raise the damping."
        )

    def _step_limit(self, start: np.ndarray, end: np.ndarray, span: float, step: float) -> float:
        """Return the longest acceptable step. The loss in an interval scales as step⁵."""
        squares = np.maximum(start**2, end**2)
        if not self._loss + squares.sum() < np.inf:
            return 0.0
        decay = -np.expm1(-2 * span * self._equation.diagonal)
        allowed = squares @ (_LOSS_RATE * span + _LOSS_FRACTION * decay)
        accurate = step * (allowed / self._loss) ** 0.2 if self._loss else np.inf
        return min(accurate, self._equation.stable_step(end))
