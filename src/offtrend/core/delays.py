"""What a monitor has learnt of reporting delays."""

from dataclasses import dataclass

from offtrend.core.types import Floats


@dataclass(frozen=True)
class Nowcast:
    """Series × the last periods, which are still incomplete. The limits are of a 95% interval."""

    reported_share: Floats
    nowcast: Floats
    nowcast_lower: Floats
    nowcast_upper: Floats


@dataclass(frozen=True)
class PastNowcasts:
    """How the nowcasts of one delay have fared. Errors are mean absolute ones, in cases."""

    delay: int
    cells: int
    error_of_count: float
    error_of_nowcast: float
    coverage: float


@dataclass(frozen=True)
class Delays:
    """`first_delay` is the number of periods from the last one to the latest report, `as_of`."""

    as_of: str
    first_delay: int
    areas: Nowcast
    total: Nowcast
    past: list[PastNowcasts]
