"""The episodes that an area might have."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from offtrend.core.types import Booleans, Floats, Integers
from offtrend.kernels.episodes import Prior
from offtrend.models.joint.constants import BRIEF, LEAST_Z, SIZES

# The forms: a step that is brief, or longer, or lasts to the end; and a ramp to the end.
SHORT, LONG, SHIFT, RAMP = range(4)
KINDS = ("spike", "shift", "gradual")
_MOST_EPISODES = 60
# The last band takes in any larger size that counts could show.
_UNBOUNDED = 50


@dataclass(frozen=True)
class Catalogue:
    """The list of every episode that an area might have.

    An episode is a shape in time, a direction (fall or rise) and a band of sizes. Its number is its
    flat position in an array with those three axes. Each shape runs from period `first` to `last`,
    and its `form` is SHORT, LONG, SHIFT or RAMP. `edges` bound the bands of the absolute log rate
    ratio.
    """

    n_periods: int
    first: Integers
    last: Integers
    form: Integers
    edges: Floats

    @classmethod
    def of(cls, n_periods: int, least_size: float = 0) -> Self:
        """Build the catalogue for a series of this length.

        If `least_size` is above zero it becomes an edge of the bands, so that none straddles it.
        """
        first, last, form = np.array(_shapes(n_periods), dtype=np.int64).T
        order = np.lexsort((-first, last, form == RAMP))
        edges = np.geomspace(*SIZES, round(2 * np.log2(SIZES[1] / SIZES[0])) + 1)
        edges[-1] = _UNBOUNDED
        if least_size:
            edges = np.union1d(edges[np.abs(np.log(edges / least_size)) > 0.1], least_size)
        return cls(n_periods, first[order], last[order], form[order], edges)

    @property
    def axes(self) -> tuple[int, int, int]:
        """Return the numbers of shapes, directions and bands."""
        return len(self.first), 2, len(self.edges) - 1

    @cached_property
    def length(self) -> Integers:
        return self.last - self.first + 1

    @cached_property
    def kind(self) -> Integers:
        """Return each shape's index in KINDS. In a long series, a spike may last some weeks."""
        ended = self.last < self.n_periods - 1
        longest_spike = np.where(ended, max(BRIEF, self.n_periods // 8), 3)
        return np.where(self.form == RAMP, 2, self.length > longest_spike)

    def shape_of(self, episode: Integers) -> Integers:
        return episode // (2 * self.axes[2])

    def is_rise(self, episode: Integers) -> Booleans:
        return episode // self.axes[2] % 2 == 1

    def of_interest(self, direction: str, least_size: float) -> Booleans:
        """Mark the episodes that go in this direction, with a log ratio of `least_size` or more."""
        wanted = np.array([direction != "up", direction != "down"])
        return np.broadcast_to(wanted[:, None] & (self.edges[:-1] >= least_size), self.axes)

    def prior(self, odds: Floats) -> Prior:
        """Return the catalogue and these prior odds in the form that the kernel takes."""
        n_steps, most = int((self.form != RAMP).sum()), min(self.n_periods // 2, _MOST_EPISODES)
        return Prior(self.first, self.last, n_steps, self.edges, odds, LEAST_Z, most)

    def total(self, area: Integers, episode: Integers, values: Floats, n_areas: int) -> Floats:
        """Return, for each cell, the sum of the `values` of the episodes that cover it.

        `area`, `episode` and `values` are parallel arrays. The result is areas × periods,
        flattened.
        """
        (start, length), size = self._span(area, episode), n_areas * self.n_periods + 1
        changes = np.bincount(start, values, size) - np.bincount(start + length, values, size)
        return changes.cumsum()[:-1]

    def cover(self, area: Integers, episode: Integers, log_odds: Floats, n_areas: int) -> Floats:
        """Return, for each cell, the log of 1 plus the summed odds of the episodes that cover it.

        `area`, `episode` and `log_odds` are parallel arrays. The result is areas × periods,
        flattened.
        """
        start, length = self._span(area, episode)
        which = np.repeat(np.arange(len(area)), length)
        cells = (start - length.cumsum() + length)[which] + np.arange(len(which))
        top, values = np.zeros(n_areas * self.n_periods), log_odds[which]
        np.maximum.at(top, cells, values)
        total = np.bincount(cells, np.exp(values - top[cells]), len(top))
        return top + np.log(np.exp(-top) + total)

    def peak(self, cover: Floats, area: Integers, episode: Integers) -> Floats:
        """Return, for each pair of area and episode, the maximum of `cover` over its cells.

        `cover` is areas × periods, flattened.
        """
        start, length = self._span(area, episode)
        # Any span is the union of two whose length is a power of two.
        powers = np.log2(np.arange(1, self.n_periods + 1)).astype(int)
        table = np.tile(cover, (powers[-1] + 1, 1))
        for power, width in enumerate(2 ** np.arange(powers[-1])):
            np.maximum(table[power, :-width], table[power, width:], out=table[power + 1, :-width])
        halves = powers[length - 1]
        start += halves * len(cover)
        return np.maximum(table.take(start), table.take(start + length - (1 << halves)))

    def _span(self, area: Integers, episode: Integers) -> tuple[Integers, Integers]:
        """Return each episode's first cell, as a flat index, and its length in periods."""
        shape = self.shape_of(episode)
        return area * np.int64(self.n_periods) + self.first[shape], self.length[shape]


def _shapes(n_periods: int) -> list[tuple[int, int, int]]:
    """Return the first period, last period and form of every shape.

    Longer steps lie on a coarser grid, so that their number grows only as the periods do.
    """
    shapes, end = [], n_periods - 1
    length, stride = 1, 1
    while length <= n_periods // 2:
        if length <= BRIEF:
            shapes += [(first, first + length - 1, SHORT) for first in range(end - length + 2)]
        else:
            starts = range(stride, end - length + 1, stride)
            shapes += [(first, first + length - 1, LONG) for first in starts]
        stride *= 2 if length == BRIEF * stride else 1
        length += stride - length % stride
    # One change of level ends an opening episode, if it is early, or else begins a shift.
    brief = min(BRIEF, n_periods // 2)
    opening = max(brief, n_periods // 4)
    shapes += [(0, last, LONG) for last in range(brief, opening)]
    shapes += [(first, end, SHIFT) for first in range(opening + 1, n_periods - brief)]
    return shapes + [(first, end, RAMP) for first in range(1, end - 1)]
