"""What a method is given beside its data and its own settings."""

import functools
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Self, TypeVar

from offtrend.core.seeds import derive_seed
from offtrend.core.settings import StanSettings

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Context:
    """The seed, the number of threads and the Stan settings with which a method runs."""

    seed: int = 1
    threads: int = 1
    stan: StanSettings = field(default_factory=StanSettings)

    def within(self, *identity: object) -> Self:
        """Return the context for one named part of the work, with a seed of its own."""
        return replace(self, seed=derive_seed(self.seed, *identity))

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Apply a function to each item on this context's threads, and return the results in order.

        Threads are enough, since the kernels release the GIL.
        """
        items = list(items)
        if min(self.threads, len(items)) <= 1:
            return [function(item) for item in items]
        pool = _pool(self.threads, os.getpid())
        if len(items) > self.threads:
            return list(pool.map(function, items))
        # Waking a thread is slow, so this one takes a share rather than sleep.
        others = [pool.submit(function, item) for item in items[1:]]
        return [function(items[0]), *(other.result() for other in others)]


@functools.cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Return a thread pool that is kept for the life of the process.

    `process` is only a key for the cache: a forked child has none of its parent's threads.
    """
    return ThreadPoolExecutor(threads)
