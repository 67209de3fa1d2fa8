"""pip installs the package into a clean virtual environment, from a git URL and from the wheel of `make dist`."""

import os
import platform
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CHECK = """
import csv, importlib.resources, subprocess, sys
import gymnasium, gymnasium.utils.env_checker, safeboost

assert safeboost.__file__.startswith(sys.prefix)
assert importlib.resources.files("safeboost").joinpath("py.typed").is_file()
subprocess.run([f"{sys.prefix}/bin/safeboost", "sim", "--no-plots", "--out=run"], check=True)
assert subprocess.run([f"{sys.prefix}/bin/safeboost", "sim"]).returncode == 2
psf, rows = safeboost.Filter("pendulum"), list(csv.DictReader(open("run/trajectory.csv")))
assert len(rows) == 250
for row in rows:
    step = psf.step([float(row["theta"]), float(row["omega"])], [float(row["u_l"])])
    assert abs(step.u[0] - float(row["u"])) <= 1e-9
gymnasium.utils.env_checker.check_env(gymnasium.make("safeboost/Task-v0", config="pendulum").unwrapped)
"""


def run(*command, cwd, fails=False, **variables):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    environment |= {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": Path(os.environ["SAFEBOOST_DEPS"], "wheelhouse").as_uri()}
    environment |= {"PIP_NO_CACHE_DIR": "1", "PIP_DISABLE_PIP_VERSION_CHECK": "1"} | variables
    result = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, check=False)
    assert (result.returncode != 0) == fails, result.stdout + result.stderr
    return result.stdout + result.stderr


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree, committed, so that what is tested need not have been."""
    copy = tmp_path_factory.mktemp("repository") / "safeboost"
    made = {".git", ".deps", "build", "install", "log", "out", "dist", ".mypy_cache"}
    shutil.copytree(ROOT, copy, symlinks=True, ignore=lambda folder, _: made if Path(folder) == ROOT else ())
    settings = {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
    for command in (["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=test@invalid", "commit", "-m."]):
        run("git", *command, cwd=copy, **settings)
    return copy


def install_and_check(folder, requirement, **variables):
    venv.create(folder / "venv", symlinks=True)
    python = folder / "venv" / "bin" / "python"
    run(
        sys.executable, "-m", "pip", "--python", python, "install", "--no-compile", requirement, cwd=folder, **variables
    )
    run(python, "-c", CHECK, cwd=folder, PATH="")


def test_from_a_git_url(repository, tmp_path):
    url = repository.as_uri().replace("file://", "file://localhost")  # an older pip needs a host
    install_and_check(tmp_path, f"safeboost[gymnasium] @ git+{url}")


def test_from_the_wheel_with_no_go(repository, tmp_path):
    target = {"x86_64": "linux/amd64", "aarch64": "linux/arm64"}[platform.machine()]
    run("scripts/dist.sh", target, cwd=repository, DIST=str(tmp_path / "dist"), PYTHON=sys.executable)
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    install_and_check(tmp_path, f"{wheel}[gymnasium]", PATH="")
    assert "gonum" in next(tmp_path.glob("venv/**/THIRD_PARTY_LICENSES")).read_text()


def test_a_missing_go_is_named(repository, tmp_path):
    output = run(sys.executable, "-m", "pip", "wheel", "--no-deps", repository, cwd=tmp_path, fails=True, PATH="")
    assert "safeboost: go is missing: install Go" in output
