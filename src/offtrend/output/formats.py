"""The version that every stored format carries."""

from offtrend.core.types import PathLike
from offtrend.errors import InputError

FORMAT_VERSION = 1


def check_version(found: object, path: PathLike) -> None:
    if found != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {found}, and this offtrend reads version "
            f"{FORMAT_VERSION}. If a newer offtrend wrote it, upgrade."
        )
