"""What a simulation knows and a detector must not."""

from dataclasses import dataclass

from offtrend.core.types import Booleans, Floats


@dataclass(frozen=True, eq=False)
class Truth:
    """The unusual areas and, where they are known, the log departures and the log trend."""

    unusual: Booleans
    departure: Floats | None = None
    trend: Floats | None = None
