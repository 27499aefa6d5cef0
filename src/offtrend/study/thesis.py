"""What Redman (2017) reports, and why a correct run differs. Only the report reads this."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Published:
    dataset: str
    method: str
    section: str
    true_positives: int
    false_positives: int
    seconds: int | None
    explanation: str
    # The thesis flags the 15 highest scores, which uses the truth.
    top_k: bool = False


PUBLISHED = (
    Published(
        "isolated", "shewhart", "3.1", 15, 10, 34,
        "The thesis's Fortran never adds the chart's previous value, so the figures that it gives "
        "for CUSUM are those of a Shewhart chart. Thresholds are simulated, so an area close to "
        "its own can fall on either side from one seed to the next.",
    ),
    Published(
        "isolated", "cusum", "3.1", 15, 10, 34,
        "This is the chart that the text defines, which the thesis did not run. The in-control "
        "rate ignores each area's own level, so an ordinary area of high risk adds a little to "
        "its chart in every period. A chart that accumulates therefore flags more of them.",
    ),
    Published(
        "isolated", "baystdetect", "6.3", 15, 1, 1944,
        "The thesis applies no false discovery rule: it flags the 16 areas whose averaged "
        "indicator was zero. The rule of Li and others, used here, goes further down the same "
        "ranking, since sure flags leave room for doubtful ones. Boulieri and others (2018) "
        "find a quarter of its flags false. The thesis's “FDR of 0.51%” is a false-positive "
        "rate, 1 in 195.",
    ),
    Published(
        "isolated", "excess-variance", "7.2", 11, 4, 720,
        "The thesis's fit had not converged: its saved summary shows R-hat up to 2.7 and an "
        "effective sample size of 3. Its program also passes the CAR prior a standard deviation "
        "where a precision belongs.",
        top_k=True,
    ),
    Published(
        "clustered", "excess-variance", "7.4", 3, 12, None,
        "The thesis puts its result down to the BYM prior smoothing clusters away. It comes from "
        "the same program, which does not converge. The spatial term is constant in time, so it "
        "can absorb an area's mean level but not a departure in some of the periods.",
        top_k=True,
    ),
)  # fmt: skip
