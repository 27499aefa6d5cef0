"""What Redman (2017) reports, and why a correct run may differ. Only reports read this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

# An area or two lie close enough to a threshold to change with the seed.
_CHANCE = 2


@dataclass(frozen=True)
class Outcome:
    """One method on one data set: its `row` of comparison.csv, and its run.json as `record`."""

    row: Mapping[Any, Any]
    record: Mapping[str, Any]

    def fails(self, name: str) -> bool:
        return any(x["name"] == name and not x["passed"] for x in self.record["checks"])


@dataclass(frozen=True)
class Published:
    """A result of the thesis. `explanation` is given only for a run that `bears_out` accepts."""

    dataset: str
    method: str
    section: str
    true_positives: int
    false_positives: int
    seconds: int | None
    explanation: str
    bears_out: Callable[["Published", Outcome], bool]
    # The thesis flags the 15 highest scores, which uses the truth.
    top_k: bool = False

    def counts(self, ours: Outcome) -> tuple[int, int]:
        """Return our true and false positives, counted as the thesis counts its own."""
        row = ours.row
        if self.top_k:
            return row["hits_in_top_k"], row["unusual"] - row["hits_in_top_k"]
        return row["true_positives"], row["false_positives"]

    def agrees(self, ours: Outcome) -> bool:
        found, false = self.counts(ours)
        return max(abs(found - self.true_positives), abs(false - self.false_positives)) <= _CHANCE

    def verdict(self, ours: Outcome, same_data: bool) -> str:
        if not same_data:
            return "These are not the thesis's data, so the figures cannot be compared."
        if ours.record["method"] != self.method:
            return f"This entry ran {ours.record['method']}, so the figures cannot be compared."
        if not ours.record["converged"]:
            return "A fit did not converge here, so the figures cannot be compared."
        if self.bears_out(self, ours):
            return self.explanation
        if self.agrees(ours):
            return f"They agree to within {_CHANCE} areas."
        return "They differ, and this run bears out none of the known reasons."


def _flags_steady_high_risk(theirs: Published, ours: Outcome) -> bool:
    more_false = ours.row["false_positives"] > theirs.false_positives + _CHANCE
    return more_false and ours.fails("Differences in level") and _has_thesis_chart(ours)


def _has_thesis_chart(ours: Outcome) -> bool:
    chart = {"ratio": 1.5, "direction": "up", "false_positive_rate": 0.01}
    return chart.items() <= ours.record["settings"].items()


def _goes_further_down(theirs: Published, ours: Outcome) -> bool:
    same_ranking = ours.row["hits_in_top_k"] >= theirs.true_positives - 1
    return same_ranking and ours.row["false_positives"] > theirs.false_positives + _CHANCE


def _ranks_better(theirs: Published, ours: Outcome) -> bool:
    return ours.row["hits_in_top_k"] > theirs.true_positives + _CHANCE


PUBLISHED = (
    Published(
        "isolated", "shewhart", "3.1", 15, 10, 34,
        "They agree, as far as simulated thresholds can. The thesis's Fortran never adds the "
        "chart's previous value, so the figures that it gives for CUSUM are those of a Shewhart "
        "chart.",
        lambda theirs, ours: theirs.agrees(ours) and _has_thesis_chart(ours),
    ),
    Published(
        "isolated", "cusum", "3.1", 15, 10, 34,
        "More flags are false here. This is the chart that the text defines, which the thesis did "
        "not run. Its in-control rate ignores each area's own level, and the levels differ in "
        "these data, so an ordinary area of high risk adds a little to its chart in every period.",
        _flags_steady_high_risk,
    ),
    Published(
        "isolated", "baystdetect", "6.3", 15, 1, 1944,
        "The ranking is as good, but more flags are false. The thesis applies no false discovery "
        "rule: it flags the 16 areas whose averaged indicator was zero. The rule of Li and others, "
        "used here, goes further down, since sure flags leave room for doubtful ones.",
        _goes_further_down,
    ),
    Published(
        "isolated", "excess-variance", "7.2", 11, 4, 720,
        "This fit converged, and ranks better. The thesis's had not: its saved summary shows R-hat "
        "up to 2.7 and an effective sample size of 3. Its program also passes the CAR prior a "
        "standard deviation where a precision belongs.",
        _ranks_better,
        top_k=True,
    ),
    Published(
        "clustered", "excess-variance", "7.4", 3, 12, None,
        "The failure is not reproduced. The thesis puts it down to the BYM prior smoothing "
        "clusters away, but it comes from the same program, which does not converge. The spatial "
        "term is constant in time, so it can absorb an area's mean level but not a departure in "
        "some of the periods.",
        _ranks_better,
        top_k=True,
    ),
)  # fmt: skip
