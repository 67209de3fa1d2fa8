"""Watches the memory of nodes in lockstep."""

import re
import time
from pathlib import Path
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from safeboost.msg import FilterStatus

from harness import Process, Ros, qos, until


def resident_after(ros: Ros, nodes: list[Process], step: int) -> list[int]:
    """Waits for the filter to reach a step, and returns each node's private resident memory in KiB."""
    # A node of its own takes a status only now and then, since rclpy would slow the run down.
    node, seen = rclpy.create_node("glance", context=ros.context), list[Any]()
    node.create_subscription(FilterStatus, "filter_status", seen.append, qos(reliable=False, depth=1))
    executor, reached = SingleThreadedExecutor(context=ros.context), -1
    executor.add_node(node)
    while reached < step:
        time.sleep(0.2)
        until(lambda: executor.spin_once(timeout_sec=1) or seen, "a status")
        reached = seen.pop().step
    executor.shutdown()
    node.destroy_node()
    reports = [Path(f"/proc/{node.pid}/status").read_text() for node in nodes]
    return [int(re.findall(r"RssAnon:\s+(\d+)", report)[0]) for report in reports]
