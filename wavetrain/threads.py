"""Holding every numerical library to a number of threads."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def limited_threads(count: int) -> Iterator[None]:
    """Limit BLAS, OpenMP and our own thread pools, whose size is Numba's setting."""
    from numba import config

    before = config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    config.NUMBA_NUM_THREADS = min(count, before)  # type: ignore[attr-defined]
    try:
        with threadpool_limits(count):
            yield
    finally:
        config.NUMBA_NUM_THREADS = before  # type: ignore[attr-defined]
