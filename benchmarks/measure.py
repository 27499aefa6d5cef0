"""Data for the benchmarks, and a way to time one piece of work in a process of its own."""

import multiprocessing
import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from offtrend.core.geometry.shapes import touching
from offtrend.core.panel import Panel
from offtrend.core.seeds import stream
from offtrend.simulation.design import Design, simulate
from offtrend.simulation.island import invented_map

AREAS, PERIODS = 210, 15

# Sets up, and returns the work to time.
Task = Callable[..., Callable[[], Any]]


@dataclass(frozen=True)
class Measurement:
    seconds: float
    megabytes: float
    value: Any


def panel(areas: int = AREAS, periods: int = PERIODS) -> Panel:
    """The thesis's isolated design, at its size and median expected count unless told otherwise."""
    expected = 30 * stream(1, "benchmark").lognormal(0, 0.5, areas)
    design = Design(periods=periods, unusual=areas // 14, step_sd=0.15 * (PERIODS / periods) ** 0.5)
    return simulate(design, touching(invented_map(areas)), expected, seed=1)[0]


def measure(task: Task, *arguments: Any, repeats: int = 1, kernels: str = "fortran") -> Measurement:
    """The least time of some repeats, and the process's peak memory."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_measure, (task, arguments, repeats, kernels))


def _measure(task: Task, arguments: tuple[Any, ...], repeats: int, kernels: str) -> Measurement:
    os.environ["OFFTREND_KERNELS"] = kernels
    times = []
    work = task(*arguments)
    with threadpool_limits(1):
        for _ in range(repeats):
            start = time.perf_counter()
            value = work()
            times.append(time.perf_counter() - start)
    return Measurement(min(times), _peak_megabytes(), value)


def _peak_megabytes() -> float:
    """From Linux's own record, because getrusage would include the peak of the parent."""
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024
