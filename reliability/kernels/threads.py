"""The threads on which kernels run.

The kernels release the interpreter's lock. Plain threads, unlike numba's own pool, are safe to use from several tasks
at once and after a fork.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba

T = TypeVar("T")


def in_threads(solve: Callable[[T], None], parts: Sequence[T], threads: int | None = None) -> None:
    """Call a function on each part."""
    threads = min(threads or numba.config.NUMBA_NUM_THREADS, len(parts))
    if threads <= 1:
        for part in parts:
            solve(part)
        return
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(solve, parts))
