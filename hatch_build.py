"""Builds the native libraries into a wheel, or into the checkout for an editable install."""

from __future__ import annotations

import os
import platform
import shutil
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class NativeLibraries(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        sys.path.insert(0, self.root)
        from gpu_hdpso.backends.native import prebuilt
        from gpu_hdpso.backends.native.toolchain import Compiler
        from gpu_hdpso.errors import BackendUnavailable

        is_editable = version == "editable"
        self.scratch = tempfile.TemporaryDirectory()
        if sys.platform == "darwin":
            os.environ.setdefault("MACOSX_DEPLOYMENT_TARGET", "11.0")
        try:
            files = prebuilt.build_all(Compiler.chosen(), Path(self.scratch.name), is_editable)
        except BackendUnavailable as error:
            if os.environ.get("CIBUILDWHEEL"):
                raise
            self.app.display_warning(f"Installing without the native backend: {error}")
            return
        if is_editable:
            shutil.rmtree(prebuilt.FOLDER, ignore_errors=True)
            shutil.copytree(self.scratch.name, prebuilt.FOLDER, dirs_exist_ok=True)
            prebuilt.FOLDER.chmod(0o755)  # a temporary folder's mode is private
            return
        build_data["force_include"] |= {
            str(path): f"gpu_hdpso/_native/{path.name}" for path in files
        }
        build_data.update(pure_python=False, tag=f"py3-none-{platform_tag()}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()


def platform_tag() -> str:
    name = sysconfig.get_platform()
    if sys.platform == "darwin":  # Python may be universal, and the libraries are not
        major, _, minor = os.environ["MACOSX_DEPLOYMENT_TARGET"].partition(".")
        name = f"macosx-{major}.{minor if major == '10' else 0}-{platform.machine()}"
    return name.replace("-", "_").replace(".", "_")
