"""A pytest plugin that skips what needs a package that the project names but the machine lacks.

A GPU is often borrowed on a machine where nothing can be installed. In CI all are installed, and
nothing is skipped.
"""

import os
import re
from importlib.util import find_spec
from pathlib import Path

import pytest

from gpu_hdpso.backends.cuda.installation import installed

# Modules that pyproject.toml names otherwise, or that come with a package that it names.
PACKAGE_OF = {
    "distributed": "dask",
    "cloudpickle": "dask",
    "shapely": "geopandas",
    "vpype_cli": "vpype",
}
PROJECT = (Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8")


def missing_package(error):
    """Give the module whose absence caused an error, if it is one of those."""
    while error and not isinstance(error, ModuleNotFoundError):
        error = error.__cause__ or error.__context__
    if not error or not error.name or os.environ.get("CI"):
        return None
    module = error.name.partition(".")[0]
    return module if is_named_by_project(module) and not find_spec(module) else None


def is_named_by_project(module):
    package = PACKAGE_OF.get(module, module).replace("_", "-")
    return bool(re.search(rf'"{re.escape(package)}(\[\w+\])?[>=]=', PROJECT))


class ModuleThatMaySkip(pytest.Module):
    def collect(self):
        try:
            return super().collect()
        except self.CollectError as error:
            if module := missing_package(error):
                pytest.skip(f"needs {module}", allow_module_level=True)
            raise


def pytest_pycollect_makemodule(module_path, parent):
    return ModuleThatMaySkip.from_parent(parent, path=module_path)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    for marker in item.iter_markers("needs"):
        if not os.environ.get("CI") and not installed(marker.args):
            pytest.skip(f"needs {marker.args[0]}")
    return (yield from skipping_if_missing(item))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    return (yield from skipping_if_missing(item))


def skipping_if_missing(item):
    try:
        return (yield)
    except Exception as error:
        # A test for the GPU must not need one, or the machines that have a GPU would skip it.
        if (module := missing_package(error)) and not item.get_closest_marker("gpu"):
            pytest.skip(f"needs {module}")
        raise
