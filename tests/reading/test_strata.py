"""Ages and sexes, in the counts and in the population."""

import numpy as np
import pandas as pd
import pytest
from helpers import read
from small_table import AREAS, PEOPLE, TABLE

from offtrend.reading.ages import age_band


@pytest.mark.parametrize(
    ("label", "band"),
    [
        ("Age 0", (0, 0)),
        ("Aged 90+", (90, np.inf)),
        ("Y_LT5", (0, 4)),
        ("A15-A34", (15, 34)),
        ("65 and over", (65, np.inf)),
        ("5 bis unter 10", (5, 9)),
        ("Persons", None),
    ],
)
def test_age_bands(label, band):
    assert age_band(label) == band


def test_single_years_of_population_standardise_banded_counts():
    counts = pd.concat(
        [
            TABLE.assign(age="0-1", count=1),
            TABLE.assign(age="2+", count=3),
            TABLE[:1].assign(age="Unknown", count=2),
        ]
    )
    people = pd.DataFrame({"area": AREAS, "Age 0": 10, "Age 1": [70] + [10] * 11, "Age 2+": 100})
    panel, log = read(counts, denominator=people)
    assert panel.expected[:2, 0] == pytest.approx([80 * 12 / 300 + 3, 20 * 12 / 300 + 3])
    assert panel.counts[0, 0] == 6 and any("Unknown" in warning for warning in log.warnings)


def test_a_choice_of_sex_is_made_in_the_population_too():
    counts = pd.concat([TABLE.assign(sex="F"), TABLE.assign(sex="M", count=1)])
    people = pd.concat([PEOPLE.assign(gender="Female"), PEOPLE.assign(gender="Male", population=9)])
    chosen = read(counts, denominator=people, where="sex=F")[0]
    assert chosen.expected == pytest.approx(read(TABLE, denominator=PEOPLE)[0].expected)
