"""Work out how many periods ago each report came, although a release may be off its usual day."""

from dataclasses import dataclass

import numpy as np

from offtrend.core.types import Floats, Integers

# Reports that are typically this many periods apart are releases, which keep a beat.
_REGULAR = 0.7
# A release that opens no new period may be so many periods late, and still be of the same beat.
_LATEST = 0.75
# The last reports are strays if they add under this share of what would be usual, which is at
# least so many cases.
_STRAY, _SURELY_SOME = 0.1, 30


@dataclass(frozen=True)
class Clock:
    """The age in periods of each day of report.

    `age` has a value for each of the `days`, and `now` is the day of age zero. Days after `now` are
    strays. `days_late` is how far the last release was off its usual day.
    """

    days: Floats
    age: Integers
    now: float
    is_regular: bool
    days_late: float


def report_clock(
    day: Floats, period: Floats, count: Floats, step: float, latest: float, last_period: float
) -> Clock:
    """Return the ages of the reports, given the day on which each came and its period's own day.

    `step` is the length of a period, and `latest` is the last day of report in the whole table.
    The timeline ends at `last_period`, and a series that has fallen behind stops its clock there.
    """
    days, report = np.unique(day, return_inverse=True)
    newest = np.full(len(days), -np.inf)
    np.maximum.at(newest, report, period)
    newest = np.maximum.accumulate(newest)
    delay = (days - newest) / step
    # Additions to periods that had been reported on before are what every release should bring.
    is_follow_up = period <= np.r_[-np.inf, newest[:-1]][report]
    sizes = np.bincount(report, count), np.bincount(report, count * is_follow_up)
    last = _last_real_report(days / step, delay, *map(np.abs, sizes))
    idle = (latest - days[last]) - (last_period - newest[last])
    now = latest - step * max(np.floor(idle / step + 1 - _LATEST), 0)
    now = now if last == len(days) - 1 else float(days[last])
    is_regular = last > 0 and np.median(np.diff(days[: last + 1])) > _REGULAR * step
    if not is_regular:
        age = np.floor((now - days) / step + 1e-9)
        return Clock(days, age.clip(0).astype(int), now, False, 0)
    # A release is placed by its newest period, and by its date only if that is a beat or more off.
    off = delay - np.quantile(delay[: last + 1], 0.5, method="lower")
    beats = np.sign(off) * np.floor(np.abs(off) + 1 - _LATEST)
    place = np.maximum.accumulate(newest / step + beats)
    age = np.round(place[last] - place + (now - days[last]) / step)
    return Clock(days, age.clip(0).astype(int), now, True, float((off - beats)[last] * step))


def _last_real_report(time: Floats, delay: Floats, added: Floats, followed_up: Floats) -> int:
    """Return the last report before any strays, such as a mistyped date or a stale copy."""
    if len(time) < 2:
        return 0
    after = added[::-1].cumsum()[::-1] - added
    usual = followed_up.cumsum() / np.maximum(time - time[0], 1)
    wait, newest = np.diff(time), time - delay
    is_last = (
        ((wait >= 0.5) | (wait > 2 * np.median(wait[-20:])))
        & np.isclose(newest, newest[-1], rtol=0, atol=0.5)[:-1]
        & (delay <= np.median(delay) + _LATEST)[:-1]
        & (usual >= _SURELY_SOME)[:-1]
        & (after[:-1] < _STRAY * usual[:-1] * wait.clip(max=1))
    )
    return int(is_last.argmax()) if is_last.any() else len(time) - 1
