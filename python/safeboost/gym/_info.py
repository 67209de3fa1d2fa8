"""A step as an entry of `info`."""

from typing import Any

from safeboost._problem import Vector
from safeboost._step import Step

KEY = "safeboost"
ROUNDING = 1e-12


def report(step: Step, wanted: Vector) -> dict[str, Any]:
    """Returns plain dicts, which vector environments can stack. Wanted is the whole input that the agent asked for."""
    correction = step.u - wanted
    # The status alone does not tell: a quiet proposal may pass, added to the input of the cheapest plan.
    corrected = any(abs(c) > ROUNDING * (1 + abs(u)) for c, u in zip(correction.tolist(), step.u.tolist(), strict=True))
    if not corrected:
        correction[:] = 0
    return step._asdict() | {"avoidance": step.avoidance._asdict(), "corrected": corrected, "correction": correction}
