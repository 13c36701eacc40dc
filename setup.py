"""Builds the Python package's library with CMake. $CMAKE_ARGS has further options for that."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import ExecError, PlatformError

try:
    from setuptools.command.bdist_wheel import bdist_wheel
except ImportError:
    from wheel.bdist_wheel import bdist_wheel

ROOT = Path(__file__).resolve().parent
LIBRARY = "librecasm_python.so"


def missing_packages() -> list[str]:
    """By Debian's names."""
    pkg_config = shutil.which("pkg-config") or shutil.which("pkgconf")
    found = {
        "gcc": os.environ.get("CC") or any(map(shutil.which, ["cc", "gcc", "clang"])),
        "make": shutil.which("make") or os.environ.get("CMAKE_GENERATOR"),
        "cmake": shutil.which("cmake"),
        "pkgconf": pkg_config,
        "liburcu-dev": pkg_config and subprocess.call([pkg_config, "--exists", "liburcu-bp"]) == 0,
    }
    return [package for package, there in found.items() if not there]


class BuildLibrary(build_ext):
    def get_ext_filename(self, name: str) -> str:
        return os.path.join(*name.split(".")) + ".so"

    def build_extension(self, extension: Extension) -> None:
        if missing := missing_packages():
            raise PlatformError(f"recasm cannot be built without {', '.join(missing)}. "
                                f"On Debian or Ubuntu: sudo apt-get install {' '.join(missing)}")
        folder = Path(self.build_temp)
        (folder / "CMakeCache.txt").unlink(missing_ok=True)  # an earlier build may have had other options
        options = ["-DRECASM_PROGRAMS=OFF", "-DRECASM_PYTHON=ON", *shlex.split(os.environ.get("CMAKE_ARGS", ""))]
        jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or str(len(os.sched_getaffinity(0)))
        for step in ["-S", ROOT, "-B", folder, *options], ["--build", folder, "-t", "recasm_python", "-j", jobs]:
            if subprocess.call(["cmake", *step]) != 0:
                raise ExecError("CMake could not build recasm's library; its messages are above")
        package = Path(self.get_ext_fullpath(extension.name)).parent
        shutil.copytree(ROOT / "models", package / "models", ignore=shutil.ignore_patterns("*.[ch]"),
                        dirs_exist_ok=True)
        shutil.copy(folder / "python/recasm" / LIBRARY, package)


class Wheel(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        """The library is for one platform, but for any Python."""
        return "py3", "none", super().get_tag()[2]


setup(
    version=re.search(r'define RECASM_VERSION "(.*)"', (ROOT / "include/recasm/recasm.h").read_text())[1],
    ext_modules=[Extension("recasm.librecasm_python", sources=[])],
    cmdclass={"build_ext": BuildLibrary, "bdist_wheel": Wheel},
    options={"build": {"build_base": "build-python"}},
)
