"""Bytes to text, whatever the encoding."""

import codecs
import io
import unicodedata
from pathlib import Path

from offtrend.core.advice import refusal
from offtrend.errors import InputError
from offtrend.reading.files.formats import refuse_unread_format, unpacked
from offtrend.reading.log import ReadingLog
from offtrend.reading.options import MAX_FILE_BYTES, ReadOptions

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = "this is not text, nor in a format that offtrend knows. Save the table as CSV."
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("offtrend-cp1252", _as_cp1252)


def check_file(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name the file in it.")
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path}: {str(error.strerror).lower()}. Check the path.") from error
    check_size(path.name, path.stat().st_size)


def check_size(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{name}: this holds more than the limit of {MAX_FILE_BYTES // 10**6} MB. "
            "Aggregate it, or drop the columns that are not needed."
        )


def read_text(path: Path, options: ReadOptions, log: ReadingLog) -> str:
    check_file(path)
    return tidy(open_text(path.name, path.read_bytes(), options, log).read())


def open_text(name: str, raw: bytes, options: ReadOptions, log: ReadingLog) -> io.TextIOWrapper:
    """The text as a stream of lines, so that a large file is never held twice."""
    raw = unpacked(name, raw)
    check_size(name, len(raw))
    refuse_unread_format(name, raw)
    marked = next((x for mark, x in _BYTE_ORDER_MARKS.items() if raw.startswith(mark)), None)
    if marked is None and raw[:400].count(0) > len(raw[:400]) / 3:
        marked = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    encoding, errors = marked or options.encoding, "strict"
    try:
        _check_text(name, raw, encoding or "utf-8", errors)
    except (UnicodeError, LookupError) as error:
        if marked and not raw.startswith(tuple(_BYTE_ORDER_MARKS)):
            raise InputError(f"{name}: {_NOT_TEXT}") from error
        if marked:
            raise InputError(f"{name}: this begins as {marked}, but is damaged.") from error
        if encoding:
            raise refusal(f"{name}: this is not {encoding}.", {"encoding": "latin-1"}) from error
        # Byte by byte, in case the file was pasted together from both.
        errors = "offtrend-cp1252"
        _check_text(name, raw, "utf-8", errors)
        log.warn(
            f"{name} is not UTF-8, and was read as Windows-1252. If names look wrong, name its "
            "encoding.",
            {"encoding": "cp1252"},
            {"encoding": "cp1250"},
        )
    return io.TextIOWrapper(io.BytesIO(raw), encoding or "utf-8", errors)


def tidy(text: str) -> str:
    if text.isascii() and "\x1a" not in text:
        return text
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE))


def _check_text(name: str, raw: bytes, encoding: str, errors: str) -> None:
    stream = io.TextIOWrapper(io.BytesIO(raw), encoding, errors)
    while block := stream.read(1 << 20):
        if "\0" in block:
            raise InputError(f"{name}: {_NOT_TEXT}")
