"""Fetch what a study lacks. `make` runs this first, so that a failure is all that is printed.

python -m offtrend.study.fetching CONFIG [KEY=VALUE ...]
"""

import sys
from collections.abc import Iterable
from pathlib import Path

import yaml

from offtrend.errors import InputError
from offtrend.study.config import StudyConfig
from offtrend.study.published_files import PublishedFiles


def fetch_all(sources: Iterable[tuple[PublishedFiles, str | None]]) -> None:
    """Fetch each set of files from its URL, or its authors'. One error names all that failed."""
    failures = []
    for files, url in sources:
        try:
            if files.missing():
                files.fetch(url)
        except InputError as error:
            failures.append(str(error))
    if failures:
        raise InputError("\n".join(failures))


def main(config_file: str, *assignments: str) -> None:
    values = yaml.safe_load(Path(config_file).read_text("utf-8"))
    values |= dict(assignment.split("=", 1) for assignment in assignments)
    try:
        fetch_all(StudyConfig.parse(values, "The config is wrong").sources)
    except InputError as error:
        raise SystemExit(str(error)) from None


if __name__ == "__main__":
    main(*sys.argv[1:])
