"""The threads on which kernels run.

The kernels release the interpreter's lock. Plain threads, unlike numba's own pool, are safe to use from several tasks
at once and after a fork.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

import numba

T = TypeVar("T")
_SHARED = ContextVar("shared", default=1)


def thread_count() -> int:
    """Return how many threads a kernel may take here."""
    return max(numba.config.NUMBA_NUM_THREADS // _SHARED.get(), 1)


@contextmanager
def sharing_cores(callers: int) -> Iterator[None]:
    """Within the block, kernels leave cores to so many callers in all."""
    token = _SHARED.set(callers)
    try:
        yield
    finally:
        _SHARED.reset(token)


def in_threads(solve: Callable[[T], None], parts: Sequence[T], threads: int | None = None) -> None:
    """Call a function on each part."""
    threads = min(threads or thread_count(), len(parts))
    if threads <= 1:
        for part in parts:
            solve(part)
        return
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(solve, parts))
