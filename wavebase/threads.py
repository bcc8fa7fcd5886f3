"""Thread limits for the numerical libraries, and a thread pool."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ContextDecorator, contextmanager
from functools import cache
from typing import TypeVar

from threadpoolctl import LibController, ThreadpoolController, threadpool_limits

Task = TypeVar("Task")
T = TypeVar("T")
_THREAD_NAME = "in_parallel"


def usable_cores() -> int:
    """Return the number of cores on which this process may run."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def limited_threads(count: int) -> Iterator[None]:
    """Limit the threads of BLAS, OpenMP and `in_parallel`, which follows Numba's setting."""
    from numba import config

    before = config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    config.NUMBA_NUM_THREADS = min(count, before)  # type: ignore[attr-defined]
    try:
        with threadpool_limits(count):
            yield
    finally:
        config.NUMBA_NUM_THREADS = before  # type: ignore[attr-defined]


def thread_count() -> int:
    """Return the number of threads that `in_parallel` uses."""
    from numba import config

    return config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]


def in_parallel(work: Callable[[Task], T], tasks: Iterable[Task]) -> Generator[T, None, None]:
    """Yield the results in order. Few tasks are queued, which bounds memory for a slow consumer."""
    threads = thread_count()
    pool = ThreadPoolExecutor(threads, _THREAD_NAME)
    pending: deque[Future[T]] = deque()
    try:
        for task in tasks:
            pending.append(pool.submit(work, task))
            if len(pending) > 4 * threads:
                yield _oldest_result(pending)
        while pending:
            yield _oldest_result(pending)
    finally:
        # Compiled code cannot be interrupted, so after Ctrl-C its tasks are left to end alone.
        pool.shutdown(wait=not pending, cancel_futures=True)


def in_series(work: Callable[[Task], T], tasks: Iterable[Task]) -> Generator[T, None, None]:
    """Do the work of `in_parallel` in the calling thread."""
    yield from map(work, tasks)


def _oldest_result(pending: deque[Future[T]]) -> T:
    result = pending[0].result()
    pending.popleft()
    return result


def tasks_are_running() -> bool:
    """Return whether any thread of `in_parallel` is still alive."""
    return any(thread.name.startswith(_THREAD_NAME) for thread in threading.enumerate())


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (loads SciPy's BLAS, so that the controller finds it)

    return ThreadpoolController().select(user_api="blas")


class _OneThread(ContextDecorator):
    """A context manager and decorator that limits BLAS to one thread, for small matrix products.

    A threaded product waits for every thread, so on a busy machine it can be a hundred times
    slower. The limit applies to the whole process, so it is lifted when the last context exits.
    """

    def __init__(self) -> None:
        self._lock, self._depth = threading.Lock(), 0
        self._before: list[tuple[LibController, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._depth:
                self._before = [(one, one.num_threads) for one in _libraries().lib_controllers]
                for library, _ in self._before:
                    library.set_num_threads(1)
            self._depth += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._depth -= 1
            if not self._depth:
                for library, count in self._before:
                    library.set_num_threads(count)


one_thread = _OneThread()
