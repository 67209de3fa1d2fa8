"""Measures how long a plant is without a filter after SIGKILL, with Fast DDS's defaults and with our profile."""

import multiprocessing
import os
import random
import signal
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from isolation import PROFILE_VARIABLES, isolate

PROFILE = Path(__file__).parents[1] / "launch" / "fastdds" / "one_computer.xml"
RESTARTS = 20


def outages(profile: Path | None) -> list[float]:
    """Returns the seconds from each kill to the new filter's first answer to a state."""
    if not isolate():
        raise OSError("this benchmark needs a network namespace: permit user namespaces, or run it as root")
    if profile:
        os.environ.update(
            dict.fromkeys(PROFILE_VARIABLES, str(profile)), ROS_AUTOMATIC_DISCOVERY_RANGE="SYSTEM_DEFAULT"
        )
    from harness import Ros, until  # rclpy starts threads, so it must load after isolate()
    from rig import PERIOD, Rig

    with tempfile.TemporaryDirectory() as folder:
        os.environ["ROS_LOG_DIR"] = folder
        ros, chance, seconds = Ros(Path(folder)), random.Random(1), []
        rig = Rig(ros, 0.1)

        def is_controlled() -> bool:
            rig.stamp += PERIOD
            rig.states.publish(rig.measure())
            return any(rig.commands)

        try:
            for _ in range(RESTARTS + 1):
                rig.commands.clear()
                killed, node = time.monotonic(), ros.start("filter_node")
                until(is_controlled, "the filter")
                seconds.append(time.monotonic() - killed)
                time.sleep(chance.uniform(0.5, 3.5))  # so that kills fall anywhere between two announcements
                node.stop(signal.SIGKILL)
                ros.processes.clear()
        finally:
            ros.close()
    return seconds[1:]


def main() -> int:
    print(f"Seconds from SIGKILL to the new filter's first answer, over {RESTARTS} restarts")
    medians = []
    for name, profile in (("defaults", None), (PROFILE.name, PROFILE)):
        # Fast DDS reads its profiles once in a process.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            seconds = process.submit(outages, profile).result()
        medians.append(statistics.median(seconds))
        print(f"{name:>16}: median {medians[-1]:.2f}, longest {max(seconds):.2f}")
    return 0 if medians[1] < medians[0] else 1


if __name__ == "__main__":
    sys.exit(main())
