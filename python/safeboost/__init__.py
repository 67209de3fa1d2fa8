"""A predictive safety filter for any learner. It is the Go one that the ROS 2 nodes run, in a child process.

With Gymnasium installed, importing this registers `safeboost/Task-v0`, and `safeboost.gym` has the wrapper.
"""

import importlib.util
import pkgutil

from safeboost._child import Error, InputError
from safeboost._filter import Filter, Obstacle
from safeboost._problem import Problem
from safeboost._session import SafeboostWarning
from safeboost._step import Avoidance, Status, Step

__all__ = ["Avoidance", "Error", "Filter", "InputError", "Obstacle", "Problem", "SafeboostWarning", "Status", "Step"]

# ROS 2 generates safeboost.msg into a folder of its own, which a copy from pip must not hide.
__path__ = pkgutil.extend_path(__path__, __name__)

if importlib.util.find_spec("gymnasium"):
    import gymnasium

    gymnasium.register("safeboost/Task-v0", entry_point="safeboost.gym:TaskEnv")
