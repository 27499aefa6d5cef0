"""Find the Stan programs and resolve their includes, so that both engines see the same text."""

import re
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[2]
# A wheel holds the programs; an editable install reads them from the checkout.
STAN_FOLDER = _PACKAGE / "stan" if (_PACKAGE / "stan").is_dir() else _PACKAGE.parents[1] / "stan"
_INCLUDE = re.compile(r"^#include (\S+)$", re.MULTILINE)


def program_files(program: str) -> list[Path]:
    """Return a program's file and the files that it includes, which include nothing themselves."""
    main = STAN_FOLDER / f"{program}.stan"
    return [main, *(STAN_FOLDER / name for name in _INCLUDE.findall(main.read_text("utf-8")))]


def program_source(program: str) -> str:
    """Return a program's text, with each #include replaced by the text of that file."""
    text = (STAN_FOLDER / f"{program}.stan").read_text("utf-8")
    return _INCLUDE.sub(lambda match: (STAN_FOLDER / match[1]).read_text("utf-8"), text)
