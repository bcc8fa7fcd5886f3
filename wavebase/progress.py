"""Progress callbacks for long calculations."""

from collections.abc import Callable, Sequence
from itertools import accumulate

# Called with the fraction that is done, from 0 to 1.
Progress = Callable[[float], None]


def subtask_progress(progress: Progress | None, start: float = 0.0, share: float = 1.0) -> Progress:
    """Return the callback of a subtask that covers `start` to `start + share` of the whole task."""
    return lambda fraction: progress(min(start + share * fraction, 1.0)) if progress else None


def split_progress(progress: Progress | None, costs: Sequence[float]) -> list[Progress]:
    """Return a callback for each of successive subtasks, given their costs in any one unit."""
    total = sum(costs)
    return [
        subtask_progress(progress, (end - cost) / total, cost / total)
        for cost, end in zip(costs, accumulate(costs), strict=True)
    ]
