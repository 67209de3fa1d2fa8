import csv
import json
import subprocess
import warnings

import numpy as np
import pytest
from safeboost import SafeboostWarning
from safeboost._child import program

import plants


@pytest.fixture(autouse=True)
def no_stray_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", SafeboostWarning)
        yield


class Run:
    """What `safeboost sim` did."""

    def __init__(self, folder, config, overrides, arguments):
        sets = [f"--set={key}={json.dumps(value)}" for key, value in overrides.items()]
        command = [program(), "sim", "--json", "--no-plots", f"--out={folder}", f"--config={config}", *sets, *arguments]
        self.summary = json.loads(subprocess.check_output(command))
        with (folder / "trajectory.csv").open(newline="") as table:
            self.rows = list(csv.DictReader(table))

    def columns(self, names):
        return np.array([[float(row[name]) for name in names] for row in self.rows])

    def proposals(self, problem):
        return self.columns([name.replace("u", "u_l", 1) for name in problem.inputs])


@pytest.fixture
def sim(tmp_path):
    return lambda config, overrides=None, *arguments: Run(tmp_path / "sim", config, overrides or {}, arguments)


@pytest.fixture(scope="session")
def ur5_config(tmp_path_factory):
    return plants.init_arm(tmp_path_factory.mktemp("ur5"))
