"""The source files that a job depends on, since Snakemake does not see imported code."""

import ast
import functools
import os
from pathlib import Path

from offtrend.bayes.programs import program_files
from offtrend.kernels.library import FORTRAN_FOLDER

_PACKAGE = Path(__file__).resolve().parents[1]
_SCRIPTS = _PACKAGE.parents[1] / "scripts"


def sources(script: str, *modules: str) -> list[str]:
    """A script, all that it and the modules import from offtrend, and their Fortran."""
    pending = [_SCRIPTS / f"{script}.py", *filter(None, map(_module_file, modules))]
    found: set[Path] = set()
    while pending:
        file = pending.pop()
        if file not in found:
            found.add(file)
            pending += _imported_by(file)

    # kernels/NAME.py calls, and is the twin of, fortran/NAME.f90.
    kernels = [FORTRAN_FOLDER / f"{f.stem}.f90" for f in found if f.parent.name == "kernels"]
    fortran = [file for file in kernels if file.exists()]
    if fortran:
        found |= {*fortran, FORTRAN_FOLDER / "c_interface.f90"}
    return _relative(found)


def stan_sources(*programs: str) -> list[str]:
    return _relative({file for program in programs for file in program_files(program)})


def templates(*names: str) -> list[str]:
    return _relative({_PACKAGE / "templates" / name for name in names})


def _relative(files: set[Path]) -> list[str]:
    # Relative, so that moving the checkout reruns nothing.
    return sorted(os.path.relpath(file) for file in files)


def _module_file(module: str) -> Path | None:
    package, *parts = module.split(".")
    # The package's own __init__ only forwards to the public interface.
    if package != "offtrend" or not parts:
        return None
    path = _PACKAGE.joinpath(*parts)
    return next((f for f in (path.with_suffix(".py"), path / "__init__.py") if f.exists()), None)


@functools.cache
def _imported_by(file: Path) -> list[Path]:
    modules = []
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            modules += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    return list(filter(None, map(_module_file, modules)))
