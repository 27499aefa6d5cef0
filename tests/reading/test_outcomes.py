"""Checks of what was read, whatever the layout, and advice that has been tried."""

import numpy as np
import pandas as pd
import pytest
from following import attempt, remedies

import offtrend
from offtrend.core.advice import advise
from offtrend.reading.files import grids
from offtrend.reading.log import ReadingLog
from offtrend.reading.options import ReadOptions
from offtrend.reading.trials import Trials

RNG = np.random.default_rng(4)
COUNTS = RNG.poisson(np.outer(range(20, 100, 10), np.ones(42)))
DAYS, MONTHS = (
    pd.date_range("2021-03-01", periods=42),
    pd.period_range("2017-01", periods=42, freq="M"),
)


def table(counts, periods=DAYS):
    wide = pd.DataFrame(counts, [f"A{n}" for n in range(len(counts))], periods.astype(str))
    return wide.stack().rename_axis(["area", "period"]).reset_index(name="count")


def altered(columns, values):
    counts = COUNTS.copy()
    counts[2, columns] = values
    return table(counts)


FAULTS = {
    "The areas are not counts": table(COUNTS).assign(area=RNG.permutation(900)[:336] + 100),
    "The values are not percentages": table(RNG.integers(88, 101, COUNTS.shape)),
    "The counts are not rolling totals": table(
        pd.DataFrame(RNG.poisson(20, (53, 8))).rolling(12).sum().to_numpy()[11:].T, MONTHS
    ),
    "No area stops reporting": altered(slice(38, None), 0),
    "No area reports less often than the rest": altered(
        slice(21, None), [0, 0, 0, 0, 0, 0, 280] * 3
    ),
    "No period lies far from the rest": pd.concat(
        [table(COUNTS), table(COUNTS)[:1].assign(period="2021-06-01")]
    ),
}


@pytest.mark.parametrize("check", FAULTS)
def test_each_fault_fails_its_check(check):
    assert offtrend.inspect(table(COUNTS)).checks[check]
    assert not offtrend.inspect(FAULTS[check]).checks[check]


def test_shares_of_a_hundred_are_not_counts():
    shares = table((100 * COUNTS / COUNTS.sum(axis=0)).round())
    assert not offtrend.inspect(shares).checks["The values are not percentages"]


@pytest.mark.parametrize("seed", range(8))
def test_sparse_and_epidemic_counts_pass_these_checks(seed):
    rng = np.random.default_rng(seed)
    wave = np.exp(2 * np.sin(np.arange(42) / 7))
    mean = np.outer(rng.lognormal(seed % 4 - 1, 1, 30), wave) * rng.gamma(8, 1 / 8, (30, 42))
    checks = offtrend.inspect(table(rng.poisson(mean))).checks
    assert all(checks[check] for check in FAULTS)


def test_a_remedy_that_leads_nowhere_is_not_offered(tmp_path):
    short = table(COUNTS)[:84].assign(disease="Mumps")
    pd.concat([table(COUNTS).assign(disease="Flu"), short]).to_csv(tmp_path / "c.csv", index=False)
    # Mumps is in two areas, which are too few.
    assert remedies(attempt([tmp_path / "c.csv"])[1]) == ["--where disease=Flu"]


def test_a_column_that_cannot_be_the_count_is_not_offered(tmp_path):
    both = table(COUNTS).assign(deaths=5000, population=1000)
    both.to_csv(tmp_path / "c.csv", index=False)
    assert remedies(attempt([tmp_path / "c.csv"])[1]) == ["--count-column count"]


def test_a_remedy_that_leaves_its_warning_is_dropped():
    def read(options):
        log = ReadingLog()
        log.warn("Odd." if options.every == "week" else "Other.")
        return log

    message = advise("Odd.", {"every": "week"}, {"every": "month"})
    assert (
        Trials(read, ReadOptions(), 9).warning(message, ReadingLog()) == 'Odd.\nTry: every="month"'
    )


@pytest.mark.parametrize("odd", ["", '"a,\nb",1,2', 'a, "b,c",1', "short", "\n", " é ,1,\u200b"])
def test_a_large_file_is_split_as_a_small_one_is(odd, monkeypatch):
    rows = [f"A{n % 7},{n},{n % 3}" for n in range(400)]
    raw = "\n".join(["Title", "a,b,c", *rows[:200], odd, *rows[200:], "Note"]).encode()
    plain = grids.text_grid("f", raw, None, ",")
    monkeypatch.setattr(grids, "_EDGE_CHARACTERS", 100)
    assert np.array_equal(grids.text_grid("f", raw, None, ",").cells, plain.cells)
