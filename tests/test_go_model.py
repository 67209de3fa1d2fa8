"""A model in Go, built as a module of its own, runs as nodes through the public API."""

import subprocess
from pathlib import Path

import pytest
from safeboost.msg import FilterStatus

from harness import until

EXAMPLE = Path(__file__).parent.parent / "examples" / "floating_ball"


def test_the_floating_ball_runs_as_nodes(ros, tmp_path):
    program = tmp_path / "floating_ball"
    subprocess.run(["go", "build", "-trimpath", "-tags", "ros", "-o", program, "."], cwd=EXAMPLE, check=True)
    statuses = ros.listen(FilterStatus, "filter_status", latched=True)
    keys = ["--ros-args", "-p", "lockstep:=true", "-p", "plant.episodes:=1", "-p", "policy.file:=none"]
    for node in ("filter", "policy", "plant"):
        ros.run([program, node, *keys], node).ready()
    until(lambda: len(statuses) >= 160, "the episode")
    assert statuses[0].x[0] == 0.5
    assert [*statuses[159].x, *statuses[159].u] == pytest.approx([1, 0, 8], abs=0.01)
    assert {status.status for status in statuses} <= {"passed", "modified"}
