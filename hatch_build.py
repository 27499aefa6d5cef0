"""Build hook: compile the Fortran kernels, and put them and the Stan programs in the wheel."""

import runpy
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CustomBuildHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        kernels = root / "src" / "offtrend" / "kernels"
        if version == "editable":
            self._compile(kernels)
            return

        build_data["force_include"][str(root / "stan")] = "offtrend/stan"
        self._scratch = tempfile.TemporaryDirectory()
        library = self._compile(Path(self._scratch.name))
        if library is not None:
            build_data["force_include"][str(library)] = f"offtrend/kernels/{library.name}"
            build_data["pure_python"] = False
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            if library.suffix == ".dll" and not platform.startswith("win"):
                platform = "win_amd64"  # cross-compiled
            build_data["tag"] = f"py3-none-{platform}"

    def _compile(self, folder: Path) -> Path | None:
        # Run by path, because importing the package would need its dependencies.
        build = runpy.run_path(str(Path(self.root, "src/offtrend/kernels/build.py")))
        try:
            return build["build_library"](Path(self.root, "fortran"), folder)
        except build["CompilerError"] as error:
            self.app.display_warning(f"{error}\nofftrend will use its slower NumPy kernels.")
            return None
