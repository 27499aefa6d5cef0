"""The passages of docs/delays.md that come from the published replay."""

import pandas as pd

from tools.markdown import paragraph, table_of
from tools.published import table

_SIMULATED = "simulated"


def delay_alarms() -> str:
    scores = _scores()
    ways = ("delays", "uncorrected", "final")
    rows = [
        [
            case,
            *(f"{scores.loc[(case, way), 'spurious']:.2%}" for way in ways[:2]),
            *(f"{scores.loc[(case, way), 'found']:.0%}" for way in ways),
        ]
        for case in scores.index.unique("case")
    ]
    means = scores.drop(_SIMULATED, level="case").groupby("way").mean()
    rows.append(["Mean of the real ones", "", "", *(f"{means.loc[x, 'found']:.0%}" for x in ways)])

    def each(column: str) -> str:
        return "{:.0%}, {:.0%} and {:.0%}".format(*means.loc[list(ways), column])

    titles = [
        "Counts",
        "Spurious",
        "Spurious, uncorrected",
        "Found",
        "Found, uncorrected",
        "Found in final counts",
    ]
    remark = (
        f"With the threshold set on all cells, real events among them, those three means are "
        f"{each('found_against_all')}. For the [monitors' study's](study.md#monitors) far smaller "
        f"outbreaks they are {each('small_found')}. In the simulation, "
        f"{scores.loc[(_SIMULATED, 'delays'), 'alarm_rate']:.2%} of cells alarm at one of their "
        "first four looks, where 0.5% may."
    )
    return f"{table_of(titles, rows)}\n\n{paragraph(remark)}"


def delay_nowcasts() -> str:
    rows = [
        [
            case,
            f"{x.releases:.0f}",
            f"{x.coverage:.1%}",
            f"{x.wis:.2f}",
            f"{x.wis_of_chain_ladder:.2f}",
        ]
        for case, x in _scores().xs("delays", level="way").iterrows()
    ]
    return table_of(
        ["Counts", "Releases", "In the interval", "Score", "An area's own chain ladder"], rows
    )


def _scores() -> pd.DataFrame:
    return table("delays-real", "comparison").set_index(["case", "way"])
