"""Guess a text file's encoding and the mark that separates its cells."""

import csv
from pathlib import Path

from offtrend.errors import InputError
from offtrend.reading.files.formats import refuse_unread_format, unpacked
from offtrend.reading.files.grids import DECLARED_SEPARATOR, split_lines
from offtrend.reading.files.text import MIXED, NOT_TEXT, check_file, decoded, marked_encoding, tidy
from offtrend.reading.guessing import thresholds
from offtrend.reading.log import ReadingLog


def read_text(path: Path, encoding: str | None) -> str:
    """Return a file's text, in the given encoding or else the likeliest."""
    check_file(path)
    raw = unpacked(path.name, path.read_bytes())
    encoding = encoding or choose_encoding(path.name, raw, ReadingLog())
    return tidy(decoded(path.name, raw, encoding).read())


def choose_encoding(name: str, raw: bytes, log: ReadingLog) -> str | None:
    """Return the encoding, or None if it is UTF-8 or the file declares it."""
    refuse_unread_format(name, raw)
    if marked_encoding(raw):
        return None
    start = raw[: thresholds.FIRST_BYTES]
    encoding = None if start.count(0) <= len(start) / 3 else "utf-16-le" if raw[0] else "utf-16-be"
    try:
        decoded(name, raw, encoding)
    except InputError as error:
        if encoding or b"\0" in raw:
            raise InputError(f"{name}: {NOT_TEXT}") from error
        log.warn(
            f"{name} is not UTF-8, and was read as Windows-1252. If names look wrong, name its "
            "encoding.",
            *(
                {"encoding": x}
                for x in ("cp1252", "cp1250")
                if "\ufffd" not in raw.decode(x, "replace")
            ),
        )
        return MIXED
    return encoding


def choose_separator(name: str, raw: bytes, encoding: str | None) -> str:
    """Return the mark that splits most lines. Commas and spaces also occur inside values."""
    start = decoded(name, raw, encoding).readlines(thresholds.FIRST_CHARACTERS)
    lines = [line.lstrip("\ufeff") for line in start]
    if declared := DECLARED_SEPARATOR.fullmatch("".join(lines[:1])):
        return declared[1]
    support = {}
    for separator in "\t;|, ":
        try:
            support[separator] = sum(len(row) > 1 for row in split_lines(lines, separator))
        except csv.Error:
            support[separator] = 0
    best = max(support.values())
    return next(
        mark for mark, split in support.items() if split >= thresholds.RIVAL_SEPARATOR * best
    )
