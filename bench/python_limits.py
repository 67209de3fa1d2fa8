"""Random actions on Pendulum-v1 and on a UR5 in MuJoCo, bare and behind the wrapper, which must keep the limits."""

import sys
import tempfile
from pathlib import Path

from safeboost.gym import SafetyFilter

import gymnasium_pendulum as example
import plants


def main(steps: int, names: list[str]) -> int:
    failed = False
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            if name == "pendulum":
                bare, inner = plants.judged_pendulum(), plants.judged_pendulum()
                wrapped = SafetyFilter(inner, "pendulum", example.state, example.OVERRIDES)
            else:
                bare, inner = plants.judged_arm(), plants.judged_arm()
                wrapped = plants.filtered_arm(inner, plants.init_arm(Path(folder)))
            plants.play(bare, steps)
            print(f"{name}, bare: {bare.broken} steps of {steps} break a limit, by up to {-bare.least:.3g}")
            tally = plants.play(wrapped, steps)
            print(f"{name}, wrapped: {inner.broken} steps break a limit; the nearest is {inner.least:.3g} inside")
            print(f"  {tally.corrected} of {steps} actions corrected; {dict(tally.statuses)}")
            print(f"  {tally.starts} episodes, after {tally.refused_starts} refused starts")
            failed |= inner.broken > 0 or bare.broken == 0
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), sys.argv[2:] or ["pendulum", "ur5"]))
