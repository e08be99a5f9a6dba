"""Independent pieces of work on all cores. Kernels and most of NumPy release the interpreter."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from edge.base.cores import n_cores

Item = TypeVar("Item")
Result = TypeVar("Result")


def on_all_cores(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    if (n_threads := min(len(items), n_cores())) <= 1:
        return list(map(work, items))
    with ThreadPoolExecutor(n_threads) as threads:
        return list(threads.map(work, items))
