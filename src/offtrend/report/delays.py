"""What the monitor's page and summary say of reporting delays."""

from typing import Any

import numpy as np

from offtrend.core.surveillance import Surveillance
from offtrend.errors import counted

_SLOWEST_SHOWN = 5


def sentence(surveillance: Surveillance) -> str:
    """Say how complete the last period is, and what its total will come to."""
    assert surveillance.delays is not None
    total = surveillance.delays.total
    _, nowcast, lower, upper = (float(values[0, -1]) for values in vars(total).values())
    counts = surveillance.panel.counts[:, -1]
    known = int(np.isfinite(counts).sum())
    where = f" from the {counted(known, 'area')} with a count" * (known < len(counts))
    if surveillance.delays.releases < 2:
        return "One release says nothing of delays, so the counts are taken as complete."
    return (
        f"As of {surveillance.delays.as_of}, {np.nansum(counts):,.0f} of that "
        f"period's cases are in{where}, and they should come to about {nowcast:,.0f} "
        f"({lower:,.0f} to {upper:,.0f})."
    )


def section(surveillance: Surveillance) -> dict[str, Any] | None:
    """Return the map's share by delay, the slowest areas, and the record of past nowcasts."""
    if (delays := surveillance.delays) is None:
        return None
    shares = delays.areas.reported_share[:, ::-1]
    # The periods that an area's cases wait, on average, after the first report.
    wait = np.nansum((1 - shares).clip(0), axis=1)
    slowest = [at for at in np.argsort(-wait)[:_SLOWEST_SHOWN] if wait[at] > np.median(wait)]
    return {
        "as_of": delays.as_of,
        "first": delays.first_delay,
        "shares": list(
            zip(
                surveillance.panel.periods[::-1], delays.total.reported_share[0, ::-1], strict=False
            )
        ),
        "usual_wait": float(np.median(wait)),
        "slowest": [(surveillance.panel.label(at), shares[at, 0], wait[at]) for at in slowest],
        "past": delays.past,
    }
