"""Old and new codes of areas that were renamed, recoded, merged or split."""

from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

from offtrend.errors import InputError
from offtrend.reading import identifiers
from offtrend.reading.guessing import thresholds
from offtrend.reading.guessing.files import main_grid
from offtrend.reading.guessing.vocabulary import is_name
from offtrend.reading.log import ReadingLog
from offtrend.reading.options import ReadOptions
from offtrend.reading.words import words_of

_OLD = {"old", "from", "former", "previous", "original", "alt", "ancien", "antiguo"}
_NEW = {"new", "to", "current", "latest", "successor", "neu", "nouveau", "nuevo"}


def lookup_files(options: ReadOptions) -> list[Path]:
    paths = {
        text: Path(text).expanduser()
        for text in options.lookup or ()
        if len(text) < thresholds.LONGEST_PATH
    }
    return [path for text, path in paths.items() if "=" not in text or path.is_file()]


def read_lookup(
    areas: Collection[str], options: ReadOptions, log: ReadingLog
) -> dict[str, list[str]]:
    """Return the new codes of each old one, from the files and the pairs that --lookup gives."""
    files = lookup_files(options)
    pairs = [pair for path in files for pair in _read_file(path, areas, options, log)]
    for text in options.lookup or ():
        if "=" in text and Path(text).expanduser() not in files:
            old, _, new = text.partition("=")
            pairs.append((old.strip(), new.strip()))
    lookup = defaultdict(list)
    for old, new in dict.fromkeys(pairs):
        lookup[old].append(new)
    return dict(lookup)


def _read_file(
    path: Path, areas: Collection[str], options: ReadOptions, log: ReadingLog
) -> list[tuple[str, str]]:
    rows = [row for row in main_grid(path, "lookup", options, log).cells if (row != "").sum() > 1]
    if not rows:
        raise InputError(f"{path.name}: a lookup needs two columns, of old codes and new ones.")
    header = list(rows[0])
    old, new = _old_and_new(
        header, [len(identifiers.match(areas, x)) for x in zip(*rows, strict=True)]
    )
    has_header = not identifiers.match(areas, [header[old], header[new]])
    if has_header:
        log.note(f"{path.name}: old codes in '{header[old]}', and new ones in '{header[new]}'.")
    return [(row[old], row[new]) for row in rows[has_header:] if row[old] and row[new]]


def _old_and_new(header: list[str], matches: list[int]) -> tuple[int, int]:
    """Return the positions of a lookup's columns of old codes and of new codes.

    The headers say, or else the old codes come first and the new ones are of their kind.
    """
    columns = range(len(header))
    olds, news = (
        [at for at in columns if x.intersection(words_of(header[at]))] for x in (_OLD, _NEW)
    )
    if len(header) == 2 and not (olds and news):
        return 0, 1
    first_known = next((at for at in columns if matches[at]), 0)
    old = max(olds, key=lambda at: matches[at], default=first_known)
    others = [at for at in news if at != old] or [at for at in columns if at != old]
    return old, max(
        others, key=lambda at: (is_name(header[at]) == is_name(header[old]), matches[at], at > old)
    )
