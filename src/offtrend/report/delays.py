"""What the monitor's page and summary say of reporting delays."""

from typing import Any

import numpy as np

from offtrend.core.watch import Watch
from offtrend.errors import counted

_SLOWEST_SHOWN = 5


def sentence(watch: Watch) -> str:
    """Say how complete the last period is, and what its total will come to."""
    assert watch.delays is not None
    total = watch.delays.total
    _, nowcast, lower, upper = (float(values[0, -1]) for values in vars(total).values())
    counts = watch.panel.counts[:, -1]
    known = int(np.isfinite(counts).sum())
    where = f" from the {counted(known, 'area')} with a count" * (known < len(counts))
    if watch.delays.releases < 2:
        return "One release says nothing of delays, so the counts are taken as complete."
    return (
        f"As of {watch.delays.as_of}, {np.nansum(counts):,.0f} of that "
        f"period's cases are in{where}, and they should come to about {nowcast:,.0f} "
        f"({lower:,.0f} to {upper:,.0f})."
    )


def section(watch: Watch) -> dict[str, Any] | None:
    """Return the map's share by delay, the slowest areas, and the record of past nowcasts."""
    if (delays := watch.delays) is None:
        return None
    shares = delays.areas.reported_share[:, ::-1]
    # The periods that an area's cases wait, on average, after the first report.
    wait = np.nansum((1 - shares).clip(0), axis=1)
    slowest = [at for at in np.argsort(-wait)[:_SLOWEST_SHOWN] if wait[at] > np.median(wait)]
    return {
        "as_of": delays.as_of,
        "first": delays.first_delay,
        "shares": list(
            zip(watch.panel.periods[::-1], delays.total.reported_share[0, ::-1], strict=False)
        ),
        "usual_wait": float(np.median(wait)),
        "slowest": [(watch.panel.label(at), shares[at, 0], wait[at]) for at in slowest],
        "past": delays.past,
    }
