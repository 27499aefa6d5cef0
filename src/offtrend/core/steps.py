"""The costly parts of methods, which a study caches and shares between methods."""

import importlib
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from offtrend.core.context import Context
from offtrend.core.panel import Panel

if TYPE_CHECKING:
    import xarray as xr

# What a method's steps returned, by their names.
Results = Mapping[str, "xr.DataTree"]


@dataclass(frozen=True)
class Step:
    """A call of `function(panel, context, **options)`, which returns a DataTree.

    The function is named as "module:name", so that a step can pass through Snakemake as data.
    If the step `needs` earlier ones, the function also gets their `results`. A step that
    `has_chains` returns Markov chains with their diagnostics, whether or not Stan ran them.
    """

    name: str
    function: str
    options: dict[str, Any] = field(default_factory=dict)
    stan_program: str | None = None
    needs: tuple[str, ...] = ()
    has_chains: bool = False

    @property
    def module(self) -> str:
        return self.function.partition(":")[0]

    def run(self, panel: Panel, context: Context, done: Results) -> "xr.DataTree":
        earlier = {"results": {name: done[name] for name in self.needs}} if self.needs else {}
        function = getattr(importlib.import_module(self.module), self.function.partition(":")[2])
        start = time.perf_counter()
        # Threaded BLAS rounds differently, and the results must not depend on the core count.
        with threadpool_limits(1):
            result = function(panel, context.within(self.name), **earlier, **self.options)
        compiling = result.attrs.get("compile_seconds", 0)
        result.attrs["seconds"] = time.perf_counter() - start - compiling
        return result


def stan_step(program: str, **options: Any) -> Step:
    """Return the step that fits a Stan program, by its module in `offtrend.models.stan`."""
    function = f"offtrend.models.stan.{program}:fit"
    return Step(program.replace("_", "-"), function, options, program, has_chains=True)
