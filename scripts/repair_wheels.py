"""Makes the ROS 2 wheels in this Python's virtual environment behave as an ordinary ROS 2 prefix."""

import os
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy

PREFIX = Path(sys.prefix)
SITE_PACKAGES = Path(sysconfig.get_path("purelib"))
STUB_LIBRARY = "libpython_stubs.so"


def repair_cmake_files() -> None:
    """Replaces the Python of the machine that built the wheels with this one."""
    major, minor = sys.version_info[:2]
    builder = f"/opt/python/cp{major}{minor}-cp{major}{minor}"
    replacements = {
        f"{builder}/include/python{major}.{minor}": sysconfig.get_path("include"),
        f"{builder}/lib/python{major}.{minor}/site-packages/numpy/_core/include": numpy.get_include(),
        # CMake refuses to export a folder in the source tree, where .deps/ is.
        "PUBLIC ${Python3_INCLUDE_DIRS}": "PRIVATE ${Python3_INCLUDE_DIRS}",
    }
    for path in (PREFIX / "share").glob("*/cmake/*.cmake"):
        text = original = path.read_text()
        for old, new in replacements.items():
            text = text.replace(old, new)
        if text != original:
            path.write_text(text)


def stub_python_symbols() -> None:
    """Lets a program without Python load librcl.

    The wheels link librcl to the messages' Python converters, which name two of the interpreter's variables.
    In a Python process the interpreter's own come first, and any other process never calls the converters.
    """
    compiler = os.environ.get("CC", "cc")
    subprocess.run(
        [compiler, "-shared", "-fPIC", "-x", "c", "-", "-o", PREFIX / "lib" / STUB_LIBRARY],
        input=b"void *PyExc_RuntimeError, *_Py_TrueStruct;\n",
        check=True,
    )
    converters = sorted((PREFIX / "lib").glob("lib*__rosidl_generator_py.so"))
    subprocess.run([PREFIX / "bin" / "patchelf", "--add-needed", STUB_LIBRARY, *converters], check=True)


def write_setup_files(distro: str) -> None:
    """Writes the set-up files that an ordinary prefix has."""
    paths = {
        "PATH": [PREFIX / "bin"],
        "AMENT_PREFIX_PATH": [PREFIX],
        "CMAKE_PREFIX_PATH": [PREFIX],
        "PYTHONPATH": [SITE_PACKAGES],
        "LD_LIBRARY_PATH": [PREFIX / "lib", *sorted(SITE_PACKAGES.glob("ros_*.libs"))],
    }
    lines = [f"export ROS_DISTRO={distro} ROS_VERSION=2 ROS_PYTHON_VERSION=3"]
    # colcon's set-up scripts do not quote their Python, and this one's path may have spaces.
    lines.append(f"export COLCON_PYTHON_EXECUTABLE={shlex.quote(os.path.realpath(sys.executable))}")
    for name, folders in paths.items():
        ours = shlex.quote(os.pathsep.join(map(str, folders)))
        lines.append(f'case :${{{name}:-}}: in *:{ours}:*) ;; *) export {name}={ours}"${{{name}:+:${name}}}" ;; esac')
    for name in ("setup.sh", "setup.bash", "local_setup.sh", "local_setup.bash"):
        (PREFIX / name).write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    repair_cmake_files()
    stub_python_symbols()
    write_setup_files(sys.argv[1])
