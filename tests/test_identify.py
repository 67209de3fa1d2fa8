"""`safeboost identify` recovers a pendulum that MuJoCo simulates and rosbags records."""

import mujoco
import numpy as np
import pytest
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

from harness import safeboost

RATE, SECONDS, STATES_A_PERIOD = 500, 20, 25
EPOCH = 1_800_000_000 * 10**9

PENDULUM = """
<mujoco>
  <option timestep="0.0005" integrator="RK4"/>
  <worldbody><body>
    <joint axis="0 -1 0" damping="{damping}" frictionloss="{friction}"/>
    <inertial pos="0 0 {length}" mass="{mass}" diaginertia="1e-9 1e-9 1e-9"/>
  </body></worldbody>
</mujoco>"""


def record(bag, plant):
    """Follows a wandering angle under feedback at 20 Hz, from sensors with noise and a useless effort."""
    model = mujoco.MjModel.from_xml_string(PENDULUM.format(**plant))
    data, random, store = mujoco.MjData(model), np.random.default_rng(1), get_typestore(Stores.ROS2_JAZZY)
    time, header, joint_state, layout, array = (
        store.types[name]
        for name in (
            "builtin_interfaces/msg/Time",
            "std_msgs/msg/Header",
            "sensor_msgs/msg/JointState",
            "std_msgs/msg/MultiArrayLayout",
            "std_msgs/msg/Float64MultiArray",
        )
    )
    inertia, lag, sent = plant["mass"] * plant["length"] ** 2, round(plant["delay"] * RATE), []
    with Writer(bag, version=9) as writer:
        states = writer.add_connection("/joint_states", joint_state.__msgtype__, typestore=store)
        commands = writer.add_connection("/effort_controller/commands", array.__msgtype__, typestore=store)
        for step in range(RATE * SECONDS):
            stamp = EPOCH + step * 10**9 // RATE
            angle, speed = data.qpos + random.normal(0, 0.002), data.qvel + random.normal(0, 0.02)
            state = joint_state(header(time(*divmod(stamp, 10**9)), ""), ["pivot"], angle, speed, np.array([np.nan]))
            writer.write(states, stamp + int(random.integers(300_000)), store.serialize_cdr(state, states.msgtype))
            if step % STATES_A_PERIOD == 0:
                goal = np.sin(1.3 * data.time) + 0.4 * np.sin(5.1 * data.time)
                torque = inertia * (30 * (goal - angle) - 7 * speed - 9.81 / plant["length"] * np.sin(angle))
                command = store.serialize_cdr(array(layout([], 0), torque), commands.msgtype)
                writer.write(commands, stamp + 400_000, command)
            sent.append(torque)
            data.qfrc_applied = sent[step - lag] if step >= lag else 0
            mujoco.mj_step(model, data, 4)


@pytest.mark.parametrize(
    "plant",
    [
        {"mass": 0.31, "length": 0.42, "damping": 0.035, "friction": 0.02, "delay": 0.01},
        {"mass": 0.15, "length": 0.7, "damping": 0.01, "friction": 0.0, "delay": 0.0},
        {"mass": 0.5, "length": 0.25, "damping": 0.015, "friction": 0.05, "delay": 0.024},
    ],
    ids=lambda plant: f"{plant['mass']} kg",
)
def test_the_fit_is_the_plant(tmp_path, plant):
    record(tmp_path / "bag", plant)
    report = safeboost("identify", tmp_path / "bag", "--out", tmp_path / "robot.yaml")
    fit = safeboost("config", tmp_path / "robot.yaml")
    print({key: f"{fit['model.' + key] / plant[key] - 1:+.2%}" for key in ("mass", "length", "damping")})
    assert fit["model.mass"] == pytest.approx(plant["mass"], rel=0.03)
    assert fit["model.length"] == pytest.approx(plant["length"], rel=0.03)
    assert fit["model.damping"] == pytest.approx(plant["damping"], rel=0.15)
    assert fit["plant.coulomb_friction"] == pytest.approx(plant["friction"], abs=0.005)
    assert fit["model.delay"] == pytest.approx(plant["delay"], abs=0.001)
    assert fit["plant.noise"] == pytest.approx([0.002, 0.02], rel=0.1)
    assert fit["robust.input_error"][0] >= plant["friction"]
    assert report["prediction_error"]["angle_rms"] < report["prediction_error_before"]["angle_rms"] / 3
