"""Check that a graph which was joined by position belongs to the counts."""

import numpy as np

from offtrend.core.panel import Panel
from offtrend.reading.log import ReadingLog

# Neighbours are alike if their correlation is this many of chance's SDs above chance's mean. A
# graph in the wrong order passes about once in a hundred.
_BEYOND_CHANCE = 2.5
# With fewer edges than this, even a strongly patterned map would often fail.
_FEWEST_EDGES = 50


def check_likeness(panel: Panel, graph_name: str, log: ReadingLog) -> None:
    """Warn if neighbours' overall rates are no more alike than those of areas taken at random.

    Rates are taken as ranks, so that no single area decides. With no denominator, counts stand in.
    """
    counts, expected = panel.filled()
    known = np.asarray(panel.observed.any(axis=1))
    edges = panel.neighbours.edges[known[panel.neighbours.edges].all(axis=1)]
    exposure = (panel.observed if panel.own_control else expected).sum(axis=1)
    rates = (counts.sum(axis=1) / np.where(known, exposure, 1))[known]
    if len(edges) < _FEWEST_EDGES or np.ptp(rates) == 0:
        return
    ordered, ranks = np.sort(rates), np.zeros(len(known))
    ranks[known] = np.searchsorted(ordered, rates) + np.searchsorted(ordered, rates, "right")
    ranks[known] = (ranks[known] - ranks[known].mean()) / ranks[known].std()
    # This is Moran's I. In a random order its mean is just below 0, and its variance is 1 / edges.
    correlation = float(ranks[edges].prod(axis=1).mean())
    alike = (correlation + 1 / (known.sum() - 1)) * np.sqrt(len(edges)) > _BEYOND_CHANCE
    log.checks["Neighbours are alike"] = bool(alike)
    if not alike:
        area = int(panel.neighbours.degree.argmax())
        around = ", ".join(panel.label(other) for other in panel.neighbours.of(area)[:4])
        log.warn(
            f"{graph_name} may be in another order than the counts. It is joined by row number, "
            f"and its neighbours' rates are no more alike than chance would make them (a rank "
            f"correlation of {correlation:z.2f}). Some real maps have as little pattern. To check, "
            f"see on a map whether {panel.label(area)} borders {around}, or give that map or an "
            "edge list of the areas' codes."
        )
