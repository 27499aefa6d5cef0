"""When each case became known, which is what epidemiologists call a reporting triangle."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from offtrend.core.types import Booleans, Floats, Integers


@dataclass(frozen=True)
class Reports:
    """The reports by which a panel's cases became known.

    Each report adds a `count`, which may be negative, to an `area` and a `period` of the panel.

    Time runs back from the latest report in steps of one period's length. A report's `age` is the
    number of such steps since it came, and `released` says of each age whether reports were being
    published then. `dates` has the day on which each step ended, as text. `first_delay` is the
    number of periods from the panel's last one to the latest report.
    """

    area: Integers
    period: Integers
    age: Integers
    count: Floats
    released: Booleans
    dates: tuple[str, ...]
    first_delay: int = 0

    def since(self, age: int, shape: tuple[int, ...]) -> Floats:
        """Return the cases, by area and period, that were not yet known `age` steps ago."""
        recent = self.age < age
        cell = self.area[recent] * shape[1] + self.period[recent]
        return (
            np.bincount(cell, self.count[recent], shape[0] * shape[1]).astype(float).reshape(shape)
        )

    def before(self, age: int, n_periods: int) -> Self:
        """Return the reports as they stood `age` steps ago, of the first `n_periods` periods."""
        kept = (self.age >= age) & (self.period < n_periods)
        return replace(
            self,
            area=self.area[kept],
            period=self.period[kept],
            age=self.age[kept] - age,
            count=self.count[kept],
            released=self.released[age:],
            dates=self.dates[age:],
        )
