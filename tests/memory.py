"""Watches the memory of nodes in lockstep."""

import re
import time
from pathlib import Path
from typing import Any

from rclpy.qos import qos_profile_sensor_data
from safeboost.msg import FilterStatus

from harness import Process, Ros, until


def present_step(ros: Ros) -> int:
    """Listens only for a moment, since rclpy would slow the run down."""
    seen: list[Any] = []
    listener = ros.node.create_subscription(FilterStatus, "filter_status", seen.append, qos_profile_sensor_data)
    until(lambda: seen, "a status")
    ros.node.destroy_subscription(listener)
    return int(seen[-1].step)


def resident_after(ros: Ros, nodes: list[Process], step: int) -> list[int]:
    """Waits for the filter to reach a step, and returns each node's private resident memory in KiB."""
    while (now := present_step(ros)) < step:
        time.sleep(min(0.2 + (step - now) / 20_000, 10))
    reports = [Path(f"/proc/{node.pid}/status").read_text() for node in nodes]
    return [int(re.findall(r"RssAnon:\s+(\d+)", report)[0]) for report in reports]
