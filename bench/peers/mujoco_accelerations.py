"""MuJoCo's joint accelerations: robots and states in JSON on standard input, and answers on standard output."""

import json
import sys
from typing import Any

import mujoco
import numpy as np


def answer(robot: dict[str, Any]) -> list[dict[str, list[float]]]:
    """For each state and effort, the accelerations and where the last link's centre of mass is."""
    model = mujoco.MjModel.from_xml_string(robot["URDF"])
    model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONSTRAINT
    data = mujoco.MjData(model)
    order = [model.joint(name).dofadr[0] for name in robot["Joints"]]
    answers = []
    for state, effort in zip(robot["States"], robot["Efforts"], strict=True):
        data.qpos[order], data.qvel[order] = np.split(np.array(state), 2)
        data.qfrc_applied[order] = effort
        mujoco.mj_forward(model, data)
        answers.append({"Accelerations": data.qacc[order].tolist(), "Centre": data.body(robot["Link"]).xipos.tolist()})
    return answers


if __name__ == "__main__":
    json.dump([answer(robot) for robot in json.load(sys.stdin)], sys.stdout)
