"""What a monitor has learnt of reporting delays."""

from dataclasses import dataclass

import numpy as np

from offtrend.core.types import Floats


@dataclass(frozen=True)
class Nowcast:
    """Estimates of the final counts of the last periods, which are still incomplete.

    Each array is series × those periods. The limits are of a 95% interval.
    """

    reported_share: Floats
    nowcast: Floats
    nowcast_lower: Floats
    nowcast_upper: Floats

    def over(self, observed: Floats) -> "Nowcast":
        """Return the nowcast extended back over all the periods of `observed`.

        In a period that is complete, the estimate and its limits are the observed count.
        """
        complete = [np.where(np.isnan(observed), np.nan, 1.0), observed, observed, observed]
        recent = min(self.nowcast.shape[1], observed.shape[1])
        pairs = zip(complete, vars(self).values(), strict=True)
        return Nowcast(*(np.c_[old[:, :-recent], new[:, -recent:]] for old, new in pairs))


@dataclass(frozen=True)
class PastNowcasts:
    """The accuracy of past nowcasts at one delay. Errors are mean absolute ones, in cases."""

    delay: int
    cells: int
    error_of_count: float
    error_of_nowcast: float
    coverage: float


@dataclass(frozen=True)
class Delays:
    """The nowcasts of the areas and of their total, with the accuracy of past nowcasts.

    `first_delay` is the number of periods from the last one to the latest report, `as_of`.
    """

    as_of: str
    first_delay: int
    releases: int
    areas: Nowcast
    total: Nowcast
    past: list[PastNowcasts]
