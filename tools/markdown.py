"""Write tables, paragraphs and figures in Markdown."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

_WIDTH = 110


def table_of(titles: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (titles, *rows)]
    return "\n".join([lines[0], "|---" * len(titles) + "|", *lines[1:]])


def paragraph(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False)


def bullets(*items: str) -> str:
    wrapper = textwrap.TextWrapper(_WIDTH, "- ", "  ", break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, items))


def estimate_text(rate: pd.Series, digits: int, with_interval: bool = True) -> str:
    mean, lower, upper = (f"{rate[x]:.{digits}f}" for x in ("mean", "lower", "upper"))
    return f"{mean} ({lower}–{upper})" if with_interval and rate["lower"] < rate["upper"] else mean


def share_text(rate: pd.Series, digits: int = 0) -> str:
    mean, lower, upper = (f"{100 * rate[x]:.{digits}f}" for x in ("mean", "lower", "upper"))
    return f"{mean}% ({lower}–{upper})"


def span_text(shares: pd.Series) -> str:
    return f"{shares.min():.0%} to {shares.max():.0%}"
