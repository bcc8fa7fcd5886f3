"""Steady and periodic solutions, and the time that such a response needs to be established."""

import math

import numpy as np

from lbve.baroclinic.dynamics.layout import THERMAL
from lbve.baroclinic.dynamics.operator import Operator
from lbve.solvers.resolvent import Resolvent
from wavebase.constants import SECONDS_PER_DAY
from wavebase.memory import require_memory
from wavebase.progress import Progress, split_progress, subtask_progress

# The day on which an integration in time is usually taken to represent the steady response.
REFERENCE_DAY = 15.0
# A mode with a longer adjustment time has less than half of its steady amplitude on that day.
MAX_ADJUSTMENT_DAYS = REFERENCE_DAY / math.log(2)
# The largest residual of a direct and of an iterative solve. The target is 100 times smaller.
_DIRECT_RESIDUAL, _RESIDUAL = 1e-9, 1e-4
# The residual of the solve for the adjustment time, relative to the eddy wind.
_ADJUSTMENT_RESIDUAL = 0.1
# An eddy wind that is a smaller fraction of the response may be only the error of the solve.
_NEGLIGIBLE_EDDIES = 1e-3
# On real winds GMRES may stagnate for hundreds of iterations, so it must not restart early.
_MAX_ITERATIONS = 1000
# The typical cost of the factorization, in solves, on a zonal and on a three-dimensional state.
_DIRECT_FACTORS_COST, _FACTORS_COST = 15.0, 0.3
# The typical cost of the adjustment time, in solves.
_DIRECT_ADJUSTMENT_COST, _ADJUSTMENT_COST = 2.0, 0.15


class SteadySolver:
    """Solves (L − shift) x = R. The factors can be large, so only the latest are kept."""

    def __init__(self, operator: Operator) -> None:
        self._operator = operator
        self._resolvent: Resolvent | None = None

    def require_memory(self, *, periodic: bool) -> None:
        """Raise an error if a solve would need more memory than there is."""
        if self._resolvent is None:
            operator, layout = self._operator, self._operator.layout
            krylov = (
                8 * (1 + periodic) * layout.size * (1 if operator.is_zonal else _MAX_ITERATIONS)
            )
            require_memory(
                operator.band_structure.memory_needed(layout, periodic=periodic) + krylov,
                f"A {'periodic' if periodic else 'steady'} solve at T{layout.truncation} with "
                f"{operator.column.size} levels",
                "Lower the truncation or the levels, or integrate in time, which needs less.",
            )

    def solve(
        self, sources: list[np.ndarray], shift: complex, adjoint: bool, progress: Progress | None
    ) -> tuple[list[np.ndarray], dict[str, float]]:
        """Return the solutions, their largest `residual`, and their sum's `adjustment_days`."""
        if self._resolvent is not None and self._resolvent.shift != shift:
            self._resolvent = None
        self.require_memory(periodic=bool(shift))
        limit, factors, adjustment = (
            (_DIRECT_RESIDUAL, _DIRECT_FACTORS_COST, _DIRECT_ADJUSTMENT_COST)
            if self._operator.is_zonal
            else (_RESIDUAL, _FACTORS_COST, _ADJUSTMENT_COST)
        )
        costs = [0 if self._resolvent else factors, *[1] * len(sources), adjustment]
        factorizing, *solving, adjusting = split_progress(progress, costs)
        resolvent = self._resolvent = self._resolvent or Resolvent(
            self._operator, shift, factorizing, iterations=_MAX_ITERATIONS, limit=limit
        )
        solutions = [
            resolvent.solve(source, adjoint=adjoint, progress=report)
            for source, report in zip(sources, solving, strict=True)
        ]
        states = [state for state, _ in solutions]
        days = self._adjustment_days(resolvent, np.sum(states, axis=0), adjoint, adjusting)
        subtask_progress(progress)(1.0)
        return states, {"residual": max(one for _, one in solutions), "adjustment_days": days}

    def _adjustment_days(
        self, resolvent: Resolvent, state: np.ndarray, adjoint: bool, progress: Progress
    ) -> float:
        """Return |x − y|/(s |y|) for the eddy wind, where y is the solution with added damping s.

        For one mode with the eigenvalue λ this is 1/|λ − shift|, whatever s is. The difference
        obeys (L − shift + s)(x − y) = s x, in which the added damping makes GMRES converge quickly.
        """
        layout, rate = self._operator.layout, 1 / (REFERENCE_DAY * SECONDS_PER_DAY)
        is_wave = np.arange(layout.shape[0]) != layout.degrees**2

        def eddy_wind(vector: np.ndarray) -> float:
            return float(np.linalg.norm(vector.reshape(layout.shape)[is_wave, :THERMAL]))

        state = state / (np.abs(state).max() or 1)
        size = float(np.linalg.norm(state))
        if not eddy_wind(state) > _NEGLIGIBLE_EDDIES * size:
            return 0.0
        residual = _ADJUSTMENT_RESIDUAL * eddy_wind(state) / size
        difference = resolvent.estimate(
            rate * state, rate, residual, adjoint=adjoint, progress=progress
        )
        return REFERENCE_DAY * eddy_wind(difference) / eddy_wind(state - difference)
