import ctypes

import pytest
from helpers import ROOT, require
from hypothesis import settings

from offtrend.kernels import build, library

settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def checked_library(tmp_path_factory):
    require(build.find_compiler(), "gfortran")
    flags = (*build.FLAGS, "-O0", "-fcheck=bounds,do,mem,pointer", "-finit-real=snan")
    return ctypes.CDLL(
        str(build.build_library(ROOT / "fortran", tmp_path_factory.mktemp("lib"), flags))
    )


@pytest.fixture(params=["fortran", "fortran with bounds checks", "numpy"])
def kernels(request, monkeypatch):
    """Run a test on each implementation of the kernels."""
    monkeypatch.delenv("OFFTREND_KERNELS", raising=False)
    if request.param == "numpy":
        monkeypatch.setenv("OFFTREND_KERNELS", "numpy")
    elif request.param == "fortran":
        require(library.fortran(), "gfortran")
    else:
        checked = request.getfixturevalue("checked_library")
        monkeypatch.setattr(library, "_load", lambda: checked)


@pytest.fixture
def write(tmp_path):
    def write_file(text, name="counts.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write_file
