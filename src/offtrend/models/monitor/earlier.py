"""Line up an earlier run's alarms with this run's cells, so that news can be told from the rest."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from offtrend.core.watch import WHOLE_MAP, Earlier, Verdicts, Watch


def with_earlier(watch: Watch, tables: Mapping[str, pd.DataFrame]) -> Watch:
    """Return the watch with what an earlier run's `cells` and `total` said of the same cells."""
    periods = pd.Index(watch.periods)
    open_periods = len(periods) if watch.delays is None else watch.delays.areas.nowcast.shape[1]

    def lined_up(table: pd.DataFrame | None, now: Verdicts, names: tuple[str, ...]) -> Earlier:
        direction, observed = (
            np.zeros(now.observed.shape, np.int8),
            np.full(now.observed.shape, np.nan),
        )
        first = 0
        if table is not None:
            row, time = (
                pd.Index(names).get_indexer(table["area"]),
                periods.get_indexer(table["period"]),
            )
            rows, cell = table[shared := (row >= 0) & (time >= 0)], (row[shared], time[shared])
            observed[cell] = rows["observed"].to_numpy(float, na_value=np.nan)
            direction[cell] = rows["alarm"] * np.where(observed[cell] > rows["upper"], 1, -1)
            first = int(cell[1].min()) if shared.any() else 0
        # Thresholds move a little as delays are learnt, which is no news of a settled count.
        may_change = ~np.isclose(observed, now.observed, rtol=0, atol=0, equal_nan=True)
        may_change[:, -open_periods:] = True
        may_change[:, :first] = False
        return Earlier(direction, may_change)

    total = lined_up(tables.get("total"), watch.total, (WHOLE_MAP,)) if watch.total else None
    return replace(
        watch,
        earlier=lined_up(tables["cells"], watch.areas, watch.panel.areas),
        earlier_total=total,
    )


def against_previous(watch: Watch, tables: Mapping[str, pd.DataFrame] | None) -> Watch:
    """Return the watch with the alarms of the run that --previous names, and any warning of it."""
    if tables is None or tables["cells"].empty:
        text = "There is no earlier run to compare with, so --previous has no effect."
        return replace(watch, warnings=(*watch.warnings, text))
    last, text = str(tables["cells"]["period"].iloc[-1]), ""
    if last == watch.periods[-1]:
        text = (
            f"The previous run also ended in {last}, so the table may be stale. An alarm that it "
            "had is not new again."
        )
    elif last not in watch.panel.periods:
        text = (
            f"The previous run ended in {last}, which is not among this table's periods. Check "
            "that it is of the same series, and that this table is the later one."
        )
    return with_earlier(replace(watch, warnings=(*watch.warnings, *[text] * bool(text))), tables)
