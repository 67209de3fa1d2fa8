"""The filter in Gymnasium: around an environment of your own, or with a config's task as `safeboost/Task-v0`."""

from safeboost.gym._task import TaskEnv
from safeboost.gym._wrapper import SafetyFilter

__all__ = ["SafetyFilter", "TaskEnv"]
