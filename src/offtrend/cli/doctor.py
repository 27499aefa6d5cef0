"""What this installation runs on, and how to get the rest."""

import importlib.util
import os
import platform

from offtrend.kernels.build import find_compiler
from offtrend.kernels.library import kernels_in_use
from offtrend.models.stan import cmdstan, embedded
from offtrend.version import __version__


def describe_installation() -> list[str]:
    lines = [f"offtrend {__version__} on Python {platform.python_version()}", ""]
    if kernels_in_use() == "fortran":
        lines += ["Kernels: Fortran.", "  For their NumPy twins, set OFFTREND_KERNELS=numpy."]
    else:
        if os.environ.get("OFFTREND_KERNELS") == "numpy":
            remedy = "unset OFFTREND_KERNELS"
        elif find_compiler():
            remedy = "install offtrend again with pip's --force-reinstall --no-cache-dir --no-deps"
        else:
            remedy = (
                "install gfortran (on Debian: sudo apt-get install gfortran), then offtrend again"
            )
        lines += ["Kernels: NumPy, with the same results but slower.", f"  For Fortran, {remedy}."]

    if obstacle := cmdstan.obstacle():
        lines += [
            f"Stan engine: {embedded.version()}.",
            f"  CmdStan is not in use, because {obstacle}.",
        ]
    else:
        lines += [
            f"Stan engine: {cmdstan.version()}.",
            "  For the embedded one, give --set stan.engine=embedded.",
        ]

    if importlib.util.find_spec("snakemake"):
        return [*lines, "The study: Snakemake is installed."]
    return [
        *lines,
        "The study: Snakemake is not installed.",
        "  To run it, use `make study` in a checkout.",
    ]
