"""Save a reading's plan, and read the same files by that alone."""

import tempfile
from pathlib import Path

import numpy as np

from offtrend.reading.assemble import read_panel
from offtrend.reading.options import ReadOptions
from offtrend.reading.plan.writing import plan_text


def assert_same_panel(one, other):
    for name in ("areas", "periods", "names", "own_control", "cycles"):
        assert getattr(one, name) == getattr(other, name), name
    for name in ("counts", "expected", "bounds", "covariates"):
        np.testing.assert_equal(getattr(one, name), getattr(other, name), name)
    assert one.neighbours.pairs() == other.neighbours.pairs()


def assert_plan_gives_the_same(reading, sources, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plan.yaml")
        path.write_text(plan_text(reading.plan, reading.log.evidence), "utf-8")
        again = read_panel(sources, ReadOptions(plan=path, **options))
    assert_same_panel(reading.panel, again.panel)
    assert again.log.balance == reading.log.balance
