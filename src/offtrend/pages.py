"""Render the HTML templates, with all text escaped."""

import base64
import math
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from offtrend.files import PathLike
from offtrend.version import __version__


def number(value: Any, spec: str = ",.0f") -> str:
    return "–" if pd.isna(value) or math.isinf(value) else format(value, spec)


def embedded_png(path: PathLike) -> str:
    return "data:image/png;base64," + base64.b64encode(Path(path).read_bytes()).decode()


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("offtrend"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": number, "embedded_png": embedded_png}
    return environment.get_template(template).render(version=__version__, **values)
