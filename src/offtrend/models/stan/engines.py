"""Choose between the two Stan engines. Each is a module with `version`, `prepare` and `sample`."""

import logging
import re
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from offtrend.errors import InputError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Prepared:
    """A program that is ready to sample. `notice` says if the engine had to be changed."""

    engine: ModuleType
    program: Any
    notice: str = ""


def resolve_engine(choice: str) -> str:
    """Return "embedded" if CmdStan is not to be tried, and otherwise `choice` as it is.

    It is an InputError to choose "cmdstan" when CmdStan cannot be used.
    """
    obstacle = None if choice == "embedded" else _cmdstan().obstacle()
    if obstacle and choice == "cmdstan":
        raise InputError(f"The engine is set to cmdstan, but {obstacle}. Or use 'embedded'.")
    return "embedded" if obstacle else choice


def prepare(choice: str, source: str) -> Prepared:
    """Make a program ready to sample with the chosen engine.

    Under "auto", the embedded engine is used if CmdStan is missing or cannot compile it.
    """
    notice = ""
    if resolve_engine(choice) != "embedded":
        try:
            return Prepared(_cmdstan(), _cmdstan().prepare(source))
        except (OSError, RuntimeError, ValueError) as error:
            log.debug("%s", error)
            lines = str(error).strip().splitlines() or [type(error).__name__]
            cause = next((x for x in lines if re.search(r"error:|\*\*\*|not found", x)), lines[0])
            fault = f"CmdStan could not compile a model ({cause.strip()[:200]})"
            if choice == "cmdstan":
                raise InputError(f"{fault}. Mend it, or set the engine to 'embedded'.") from error
            notice = f"{fault}, so the embedded engine ran instead."
    from offtrend.models.stan import embedded

    return Prepared(embedded, embedded.prepare(source), notice)


def _cmdstan() -> ModuleType:
    # Imported by name, so that the study sees that its fits depend on it.
    from offtrend.models.stan import cmdstan

    return cmdstan
