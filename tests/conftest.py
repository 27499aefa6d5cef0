import ctypes
import os
import shutil
import subprocess

import pytest
from helpers import ROOT, require
from hypothesis import settings

from offtrend.kernels import build, library

settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


def pytest_collection_modifyitems(items):
    """Skip the slow tests unless all are asked for, and start the slowest files first."""
    for item in items:
        if item.get_closest_marker("slow") and not os.environ.get("OFFTREND_TEST_ALL"):
            item.add_marker(pytest.mark.skip("slow: set OFFTREND_TEST_ALL=1, as .ci/run does"))
    items.sort(key=lambda item: item.path.name not in ("test_workflow.py", "test_limits.py"))


@pytest.fixture(scope="session")
def checked_library(tmp_path_factory):
    """A build in which a bad index, or an integer's overflow, stops the program."""
    require(compiler := build.find_compiler(), "gfortran")
    folder = tmp_path_factory.mktemp("lib")
    checks = ["-O0", "-fcheck=bounds,do,mem,pointer", "-finit-real=snan", "-fPIC", "-c"]
    for name in build.SOURCES:
        # Only the random generator's integers are meant to wrap.
        flags = [x for x in build.FLAGS if x != "-fwrapv"] + [
            "-fwrapv" if "random" in name else "-ftrapv"
        ]
        subprocess.run([compiler, *flags, *checks, ROOT / "fortran" / name], cwd=folder, check=True)
    subprocess.run(
        [compiler, "-shared", *folder.glob("*.o"), "-o", "checked.so"], cwd=folder, check=True
    )
    return ctypes.CDLL(str(folder / "checked.so"))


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


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = shutil.which("chromium") or shutil.which("chromium-browser")
    require(path, "Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def write(tmp_path):
    def write_file(text, name="counts.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write_file
