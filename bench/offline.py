"""Records a half-trained policy through the nodes, trains from the bag alone, and judges both policies."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from isolation import isolate

if TYPE_CHECKING:
    from harness import Ros

EPISODES = 300
# Half of the actor-critic's 400 episodes.
HALF_TRAINED = 200
NODES = ("recorder_node", "filter_node", "policy_node", "plant_node")


def summary(*arguments: object) -> Any:
    """Run the command. A policy that collides is a result here, and no error."""
    from harness import PREFIX

    command = [str(PREFIX / "bin" / "safeboost"), *map(str, arguments), "--json"]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode > 1:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def measure(ros: "Ros", folder: Path, seed: int) -> bool:
    half, bag, offline = folder / f"half{seed}.json", folder / f"bag{seed}", folder / f"offline{seed}.json"
    summary("train", "--seed", seed, "--stop-after", HALF_TRAINED, "--out", half)
    keys = {"lockstep": True, "plant.episodes": EPISODES, "plant.subscribers": 3, "record.path": str(bag)}
    keys |= {"policy.file": str(half), "policy.exploration": 0.2}
    nodes = {name: ros.start(name, keys, namespace=f"/seed{seed}") for name in NODES}
    if nodes.pop("plant_node").wait(timeout=1800) != 0 or any(node.stop() != 0 for node in nodes.values()):
        sys.exit("a node failed")
    used = summary("train", "--bag", bag, "--init", half, "--out", offline)
    before, after = (summary("eval", "--policy", policy)["sweep"] for policy in (half, offline))
    fall = 1 - after["mean_task_cost"] / before["mean_task_cost"]
    print(
        f"| {seed} | {used['recordings']['transitions']} | {used['steps']} "
        f"| {before['mean_task_cost']:.0f} | {after['mean_task_cost']:.0f} | {fall:.0%} "
        f"| {before['collisions']} | {after['collisions']} |"
    )
    return bool(fall >= 0.2 and after["collisions"] <= before["collisions"])


def main() -> int:
    isolate()
    from harness import Ros  # rclpy starts threads, so it must load after isolate()

    print("| seed | transitions | simulated steps | cost before | after | fall | collisions before | after |")
    print("|---" * 8 + "|")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["ROS_LOG_DIR"] = folder
        ros = Ros(Path(folder))
        try:
            passed = [measure(ros, Path(folder), int(seed)) for seed in sys.argv[1:] or ("1", "2")]
            ros.processes = []  # their logs are of use only after an error
            return 0 if all(passed) else 1
        finally:
            ros.close()


if __name__ == "__main__":
    sys.exit(main())
