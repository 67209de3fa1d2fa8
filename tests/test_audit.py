"""`safeboost audit` on bags that the real nodes recorded."""

import json
import subprocess

import pytest

from harness import PREFIX, safeboost


def record(ros, bag, **arguments):
    nodes = ros.launch(record=bag, **arguments)
    assert (nodes.get("plant_node") or nodes["mujoco_plant"]).wait() == 0
    for name in ("filter_node", "recorder_node"):
        assert nodes[name].stop() == 0


def test_lockstep_episodes_keep_their_promises(ros, tmp_path):
    record(ros, tmp_path / "bag", lockstep="true", episodes=3)
    report = safeboost("audit", tmp_path / "bag")
    assert (report["episodes"], report["steps"], report["not_checked"], report["warnings"]) == (3, 750, [], [])
    assert report["model_error"]["omega"]["max"] < 1e-9


@pytest.mark.parametrize("topics", [[], ["--filter-status-topic=none", "--obstacle-topic=none"]], ids=["all", "bare"])
def test_a_pause_between_episodes_in_real_time_is_no_gap(ros, tmp_path, topics):
    config = tmp_path / "short.yaml"
    config.write_text("{task.steps: 30, task.start_min: [0.5, 0.0], state_timeout: 0.75}")
    record(ros, tmp_path / "bag", config=config, episodes=2)
    command = [PREFIX / "bin" / "safeboost", "audit", tmp_path / "bag", "--config", config, "--json", *topics]
    report = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
    # A busy machine can make the nodes late, but the plant's own stamps have no gap within an episode.
    assert (report["episodes"], report["longest_gap"]) == (2, pytest.approx(0.05))
