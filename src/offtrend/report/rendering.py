"""Render the HTML templates, with all text escaped."""

import base64
import io
import math
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from offtrend.core.types import Floats, PathLike
from offtrend.version import __version__

_TEMPLATES = Path(__file__).with_name("templates")


def number(value: Any, spec: str = ",.0f") -> str:
    return "–" if pd.isna(value) or math.isinf(value) else format(value, spec)


def rounded(values: Floats, digits: int) -> list[float | None]:
    return [
        round(value, digits or None) if np.isfinite(value) else None for value in values.tolist()
    ]


def screen_png(path: PathLike) -> bytes:
    """Return a figure that was saved for print as a PNG of half the size, for the screen."""
    from PIL import Image

    with Image.open(path) as image:
        small = image.convert("RGB").reduce(2).quantize(method=Image.Quantize.FASTOCTREE)
    small.save(buffer := io.BytesIO(), "png")
    return buffer.getvalue()


def embedded_png(path: PathLike) -> str:
    return "data:image/png;base64," + base64.b64encode(screen_png(path)).decode()


def render(template: PathLike, **values: Any) -> str:
    """Fill an HTML template with the values, and return the page.

    `template` is the name of one of the report's, or the path of one that extends them.
    """
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([_TEMPLATES, Path(template).parent]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": number, "embedded_png": embedded_png}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(Path(template).name).render(version=__version__, **values)
