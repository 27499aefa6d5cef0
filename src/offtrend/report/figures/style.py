"""One look for every figure: fit for print, and safe for colour-blind readers."""

import io
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from offtrend.core.types import PathLike
from offtrend.output.atomic import atomic

# From the palette of Okabe and Ito (2008).
BLUE, VERMILION, YELLOW, GREEN, PURPLE = "#0072B2", "#D55E00", "#F0E442", "#009E73", "#CC79A7"
SKY, ORANGE = "#56B4E9", "#E69F00"
INK, GREY, PALE = "#1C2530", "#8A939D", "#EEF0F2"

TEXT_WIDTH = 6.3  # inches, on A4

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.markersize": 4,
    "hatch.linewidth": 0.5,
    "text.parse_math": False,  # a dollar sign in an area's name is just that
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}


def style() -> Any:
    """Return a decorator or context that applies the look, and then restores the user's own."""
    return matplotlib.rc_context(_STYLE)


class _NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    @style()
    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", dpi=120)
        return buffer.getvalue()


def new_figure(height: float, width: float = TEXT_WIDTH) -> Figure:
    return _NotebookFigure(figsize=(width, height), layout="constrained")


def label_periods(axes: Axes, periods: Sequence[str], room: int = 60) -> None:
    """Label an axis that runs over positions in `periods`, in about `room` characters."""
    most = max(2, room // (2 + max(map(len, periods))))
    ticks = range(0, len(periods), -(-len(periods) // most))
    axes.set_xticks(ticks, [periods[tick] for tick in ticks], parse_math=False)


def ratio_axis(axes: Axes) -> None:
    """Put ratios on a log scale, labelled as plain numbers."""
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    wide = LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,))
    axes.yaxis.set_major_locator(
        wide if high > 8 * low else MaxNLocator(8, steps=[1, 2, 2.5, 5, 10])
    )
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.tick_params(axis="y", which="minor", left=False)


def warn(figure: Figure, warnings: Iterable[str]) -> Figure:
    """Head a figure with the warnings of the fits that it shows, and return it."""
    width = int(15 * figure.get_figwidth())
    text = "\n".join(textwrap.fill(warning, width) for warning in warnings)
    if text:
        figure.suptitle(text, color=VERMILION, fontsize=8, parse_math=False)
    return figure


@style()
def save(figure: Figure, paths: Iterable[PathLike], dpi: int = 300) -> None:
    for path in paths:
        with atomic(path) as scratch:
            # With no date inside, the same figure is the same file.
            metadata = {"CreationDate": None} if scratch.suffix == ".pdf" else None
            figure.savefig(scratch, dpi=dpi, metadata=metadata)
