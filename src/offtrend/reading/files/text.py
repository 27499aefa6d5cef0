"""Turn bytes into text, and check the size of files."""

import codecs
import io
import unicodedata
from pathlib import Path

from offtrend.core.advice import refusal
from offtrend.errors import InputError
from offtrend.reading.files.formats import refuse_unread_format
from offtrend.reading.options import MAX_FILE_BYTES

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Byte by byte, for a file that was pasted together from both.
MIXED = "utf-8 or cp1252"
NOT_TEXT = "this is not text, nor in a format that offtrend knows. Save the table as CSV."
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


def decoded(name: str, raw: bytes, encoding: str | None) -> io.TextIOWrapper:
    """Return the text as a stream of lines, so that a large file is never held twice.

    A byte-order mark says what the encoding is. With neither that nor `encoding`, it is UTF-8.
    """
    refuse_unread_format(name, raw)
    marked = marked_encoding(raw)
    codec = marked or ("utf-8" if encoding in (None, MIXED) else str(encoding))
    errors = "offtrend-cp1252" if encoding == MIXED and not marked else "strict"
    try:
        _check_text(name, raw, codec, errors)
    except (UnicodeError, LookupError) as error:
        if marked:
            raise InputError(f"{name}: this begins as {marked}, but is damaged.") from error
        raise refusal(f"{name}: this is not {codec}.", {"encoding": "latin-1"}) from error
    return io.TextIOWrapper(io.BytesIO(raw), codec, errors)


def marked_encoding(raw: bytes) -> str | None:
    """Return the encoding that a byte-order mark declares, if there is one."""
    return next((x for mark, x in _BYTE_ORDER_MARKS.items() if raw.startswith(mark)), None)


def tidy(text: str) -> str:
    if text.isascii() and "\x1a" not in text:
        return text
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE))


def _check_text(name: str, raw: bytes, encoding: str, errors: str) -> None:
    stream = io.TextIOWrapper(io.BytesIO(raw), encoding, errors)
    while block := stream.read(1 << 20):
        if "\0" in block:
            raise InputError(f"{name}: {NOT_TEXT}")
