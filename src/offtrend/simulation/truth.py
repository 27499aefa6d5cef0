"""What a simulation knows and a detector must not."""

from dataclasses import dataclass

from offtrend.core.types import Booleans, Floats


@dataclass(frozen=True, eq=False)
class Truth:
    """The unusual areas and, where they are known, the log departures and the log trend.

    `change` is each area's long-run change, as a log ratio, and `mean` is each cell's mean count.
    """

    unusual: Booleans
    departure: Floats | None = None
    trend: Floats | None = None
    change: Floats | None = None
    mean: Floats | None = None
