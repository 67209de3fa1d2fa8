"""The Python package and the messages are both called safeboost, and neither may hide the other."""

import subprocess
import sys
from pathlib import Path

import pytest

from harness import PREFIX

SOURCE = Path(__file__).parents[1] / "python"
SCRIPT = """
import sys
sys.path[:0] = sys.argv[1:]
import rclpy.serialization, safeboost, safeboost.msg
step = safeboost.Filter("pendulum").step([0.5, 0], [10])
assert rclpy.serialization.serialize_message(safeboost.msg.Proposal(u_l=step.u.tolist()))
print(safeboost.__file__, step.u[0])
"""


@pytest.mark.parametrize("first", [[], [SOURCE]], ids=["the workspace's", "one from pip"])
def test_the_filter_and_the_messages_import_together(first):
    path, u = subprocess.check_output([sys.executable, "-c", SCRIPT, *first], text=True).rsplit(maxsplit=1)
    assert Path(path).is_relative_to(first[0] if first else PREFIX)
    assert float(u) == 3
