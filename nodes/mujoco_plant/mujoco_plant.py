#!/usr/bin/env python3
"""A plant that shares no code with the filter: any URDF, simulated by MuJoCo.

It behaves as a ros2_control driver does. It publishes joint_states at the driver's rate, takes efforts, velocities
or positions on command, and holds the last one for ever. It takes the same parameters as the other nodes.
"""

import json
import math
import os
import signal
import subprocess
import sys
import time
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import rclpy
from ament_index_python import get_package_prefix
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray

try:
    import mujoco
except ImportError:
    print(
        f"mujoco_plant: {sys.executable} has no MuJoCo: pip install mujoco in a venv (docs/install.md)", file=sys.stderr
    )
    sys.exit(2)

PERIOD = 0.002  # seconds between joint states, unless the config names a driver
STEP = 0.001  # the longest Runge-Kutta step, in seconds
MAX_LAG = 0.02  # seconds that the simulation makes up after a stall; the rest is lost
DISCOVERY = 0.5  # seconds that peers get to match their other topics, once one has matched
POSITION_LAG = 2.5  # periods: the time constant of a drive on position, near the least that does not overshoot
RETRY = 0.2  # seconds after which lockstep sends a state again
LEAD = 64  # states by which lockstep may be ahead of the recorder
RECORDER_TIMEOUT = 10.0  # seconds for which a silent recorder is waited for
EXIT_LIMIT = 3  # seconds that the middleware gets to shut down

# Parameters that are no part of a config. The last is rclpy's own.
NOT_KEYS = ("config", "baseline", "use_sim_time", "start_type_description_service")

Config = dict[str, Any]


class PlantError(Exception):
    pass


def read_config(parameters: dict[str, Any], namespace: str = "/") -> Config:
    """Has the command check the parameters and fill in the rest, so that they mean what they do to the other nodes."""
    program = Path(get_package_prefix("safeboost"), "bin", "safeboost")
    command = [str(program), "config", "--json", f"--config={parameters.get('config') or os.devnull}"]
    command.append(f"--namespace={namespace}")
    for key, value in parameters.items():
        if key not in NOT_KEYS and value not in ("", None):
            command.append(f"--set={key}={json.dumps(value, default=list).replace('Infinity', '.inf')}")
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        raise PlantError(result.stderr.strip().removeprefix("safeboost: "))
    return json.loads(result.stdout)


def read_urdf(config: Config) -> ElementTree.Element:
    """Returns the true robot: the config's URDF, or the pendulum's with the config's numbers."""
    name = config["plant.urdf"] or "pendulum"
    shipped = Path(get_package_prefix("safeboost"), "share", "safeboost", "launch", "robots", f"{name}.urdf")
    robot = ElementTree.parse(shipped if Path(name).name == name and shipped.exists() else name).getroot()
    if not config["plant.urdf"]:
        for path, attribute, value in (
            ("joint[@name='pivot']/dynamics", "damping", config["plant.damping"]),
            ("joint[@name='pivot']", "name", config["model.joint"]),
            ("link/inertial/mass", "value", config["plant.mass"]),
            ("link/inertial/origin", "xyz", f"0 0 {config['plant.length']}"),
        ):
            robot.findall(path)[0].set(attribute, str(value))
    for joint in config["model.locked"]:
        lock(robot, joint)
    if config["plant.load"] > 0:
        add_load(robot, config["task.link"], config["plant.load"], config["model.load_centre"])
    return robot


def lock(robot: ElementTree.Element, name: str) -> None:
    """Fixes a joint at zero, or at the nearest limit. A new link carries that displacement."""
    (joint,) = (joint for joint in robot.findall("joint") if joint.get("name") == name)
    kind, limit, axis = joint.get("type"), joint.find("limit"), joint.find("axis")
    position = 0.0
    if limit is not None and kind != "continuous":
        position = min(max(position, float(limit.get("lower", "0"))), float(limit.get("upper", "0")))
    direction = np.array(("1 0 0" if axis is None else axis.get("xyz", "1 0 0")).split(), dtype=float)
    direction /= np.linalg.norm(direction)
    xyz, rpy = position * direction, np.zeros(3)
    if kind != "prismatic":
        quaternion, matrix = np.zeros(4), np.zeros((3, 3))
        mujoco.mju_axisAngle2Quat(quaternion, direction, position)
        mujoco.mju_quat2Mat(matrix.reshape(9), quaternion)
        # Roll comes from what yaw leaves, so that a pitch of a quarter turn is right too.
        yaw = math.atan2(matrix[1, 0], matrix[0, 0])
        x, y = np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]]) @ matrix[:2]
        xyz, rpy = np.zeros(3), np.array([math.atan2(-y[2], y[1]), math.atan2(-matrix[2, 0], x[0]), yaw])
    child = joint.findall("child")[0]
    ElementTree.SubElement(robot, "link", name=f"{name} (locked)")
    attach(robot, f"{name} (locked)", child.attrib["link"], xyz, rpy)
    joint.set("type", "fixed")
    joint[:] = [*joint.findall("origin"), *joint.findall("parent"), child]
    child.set("link", f"{name} (locked)")


def attach(robot: ElementTree.Element, parent: str, child: str, xyz: Any, rpy: Any = (0, 0, 0)) -> None:
    joint = ElementTree.SubElement(robot, "joint", name=f"{parent} to {child}", type="fixed")
    ElementTree.SubElement(joint, "parent", link=parent)
    ElementTree.SubElement(joint, "child", link=child)
    ElementTree.SubElement(joint, "origin", xyz=" ".join(map(str, xyz)), rpy=" ".join(map(str, rpy)))


def add_load(robot: ElementTree.Element, link: str, mass: float, centre: Sequence[float]) -> None:
    inertial = ElementTree.SubElement(ElementTree.SubElement(robot, "link", name="(load)"), "inertial")
    ElementTree.SubElement(inertial, "mass", value=str(mass))
    ElementTree.SubElement(inertial, "inertia", dict.fromkeys(("ixx", "iyy", "izz", "ixy", "ixz", "iyz"), "0"))
    attach(robot, link, "(load)", centre or (0, 0, 0))


def compile_model(robot: ElementTree.Element) -> Any:
    """Gives MuJoCo only what moves: no meshes to find, and no contacts."""
    for link in robot.findall("link"):
        link[:] = link.findall("inertial")
        for inertia in link.iter("inertia"):  # MuJoCo refuses a point mass
            for axis in ("ixx", "iyy", "izz"):
                inertia.set(axis, str(float(inertia.get(axis, "0")) + 1e-12))
    robot[:] = robot.findall("link") + robot.findall("joint")
    model = mujoco.MjModel.from_xml_string(ElementTree.tostring(robot, encoding="unicode"))
    model.opt.integrator = mujoco.mjtIntegrator.mjINT_RK4
    # End stops would hide a broken limit, and a reset would hide a divergence.
    model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_LIMIT.value | mujoco.mjtDisableBit.mjDSBL_AUTORESET.value
    return model


class Mechanism:
    """The simulated robot with its sensors and drives, in the driver's names, offsets and signs."""

    def __init__(self, config: Config) -> None:
        robot = read_urdf(config)
        joints = [joint.attrib["name"] for joint in robot.findall("joint") if joint.get("type") != "fixed"]
        self.model = compile_model(robot)
        self.model.opt.gravity = [0, 0, -config["model.gravity"]]
        self.has_servo = bool(config["command.interface"])
        self.interface = config["command.interface"] or "effort"
        self.period = config["model.dt"] if config["lockstep"] else PERIOD
        if self.has_servo:
            self.period = 1 / config["command.rate"]
        self.substeps = math.ceil(self.period / STEP - 1e-9)
        self.model.opt.timestep = self.period / self.substeps
        self.names = config["joints.names"] or joints
        # MuJoCo orders joints by the tree, and a state by the file.
        self.order = [self.model.joint(name).id for name in joints]
        inputs = [joints.index(name) for name in config["model.inputs"] or joints]
        self.driven = [self.order[index] for index in inputs]
        if config["plant.coulomb_friction"] > 0:
            self.model.dof_frictionloss[self.driven] += config["plant.coulomb_friction"]
        else:
            self.model.dof_frictionloss[self.order] += config["model.friction"] or 0
        self.model.dof_armature[self.order] += config["model.rotor_inertia"] or 0
        self.data = mujoco.MjData(self.model)
        mujoco.mj_setConst(self.model, self.data)

        for key in ("joints.names", "joints.offset", "joints.sign"):
            if len(config[key]) not in (len(joints), 0 if key == "joints.names" else 1):
                raise PlantError(f"{key} has {len(config[key])} values, but the robot has {len(joints)} joints")
        self.offset = np.array(config["joints.offset"], dtype=float)
        self.sign = np.broadcast_to(config["joints.sign"], len(joints))
        self.input_sign = self.sign[inputs]
        self.start = np.reshape(config["task.start"], (2, -1))
        self.noise = np.reshape(config["plant.noise"], (2, -1))
        self.random = np.random.default_rng(config["plant.seed"])
        self.delay = config["plant.delay"]
        self.in_transit: deque[tuple[float, Any]] = deque()
        self.reset()

    def reset(self) -> None:
        mujoco.mj_resetData(self.model, self.data)
        self.data.qpos[self.order], self.data.qvel[self.order] = self.start
        self.in_transit.clear()
        self.setpoint = self.start[0] if self.interface == "position" else np.zeros(len(self.driven))
        if self.has_servo:  # until the first command acts, the arm is held as by its brakes
            mujoco.mj_forward(self.model, self.data)
            self.data.qfrc_applied[:] = self.data.qfrc_bias
            if self.interface == "effort":
                self.setpoint = self.data.qfrc_applied[self.driven]

    def command(self, values: Sequence[float]) -> None:
        offset = self.offset if self.interface == "position" else 0
        self.in_transit.append((self.data.time + self.delay, self.input_sign * (np.array(values) - offset)))

    def advance(self) -> None:
        """Lets one period pass."""
        positions, efforts = self.data.qpos[self.driven], []
        for _ in range(self.substeps):
            while self.in_transit and self.in_transit[0][0] <= self.data.time + self.model.opt.timestep / 2:
                self.setpoint = self.in_transit.popleft()[1]
            command = self.setpoint
            if self.interface == "position":
                command = (command - positions) / (POSITION_LAG * self.period)
            self.data.qfrc_applied[self.driven] = command if self.interface == "effort" else self.effort_for(command)
            efforts.append(self.data.qfrc_applied[self.driven])
            mujoco.mj_step(self.model, self.data)
        if self.interface != "effort":  # the drive accelerates in the first step alone, and reports the period's mean
            self.data.qfrc_applied[self.driven] = sum(efforts) / self.substeps
        if not np.abs(self.data.qvel).max() < 1e9:
            raise PlantError("the simulation diverged: the commands are too large, or the robot too stiff")

    def effort_for(self, velocity: Any) -> Any:
        """Returns the efforts of a drive that knows its robot, and reaches a velocity in one step."""
        data = self.data
        data.qacc[self.driven] = (velocity - data.qvel[self.driven]) / self.model.opt.timestep
        mujoco.mj_inverse(self.model, data)
        return data.qfrc_inverse[self.driven]

    def measure(self) -> JointState:
        state = np.array([self.data.qpos[self.order], self.data.qvel[self.order]])
        position, velocity = self.sign * (state + self.noise * self.random.standard_normal(state.shape))
        effort = self.sign * self.data.qfrc_applied[self.order]
        return JointState(
            name=self.names,
            position=(position + self.offset).tolist(),
            velocity=velocity.tolist(),
            effort=effort.tolist(),
        )


class Plant:
    """Joins a mechanism to the ROS graph."""

    def __init__(self) -> None:
        self.node = rclpy.create_node("mujoco_plant", automatically_declare_parameters_from_overrides=True)
        self.log = self.node.get_logger()
        parameters = {key: given.value for key, given in self.node.get_parameters_by_prefix("").items()}
        self.config = read_config(parameters, self.node.get_namespace())
        self.mechanism = Mechanism(self.config)
        self.lockstep = self.config["lockstep"]
        self.period = self.mechanism.period * 1e9
        self.stamp = 0  # of the present state, in nanoseconds
        self.commanded = False
        self.states = self.node.create_publisher(JointState, "joint_states", 100)
        owns_time = self.lockstep or parameters.get("use_sim_time")
        self.clock = self.node.create_publisher(Clock, "/clock", 1) if owns_time else None
        kind = Float64 if self.config["command.type"] == "float64" else Float64MultiArray
        self.commands = self.node.create_subscription(kind, "command", self.receive, qos_profile_sensor_data)
        self.recorded: int | None = None
        self.awaits_recorder = self.lockstep
        if self.lockstep:
            latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            self.node.create_subscription(Clock, "recorded", self.note_recorded, latched)
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)

    def receive(self, message: Any) -> None:
        if self.lockstep and not self.is_answer(message):
            return
        values = np.atleast_1d(message.data).tolist()
        if len(values) != len(self.mechanism.driven) or not all(map(math.isfinite, values)):
            self.log.warning(
                f"ignoring a command of {len(values)} values: it needs a finite one for each input",
                throttle_duration_sec=5,
            )
            return
        self.mechanism.command(values)
        self.commanded = True

    def is_answer(self, message: Float64MultiArray) -> bool:
        """Tells the first command for the present state from repeats. The filter labels each with the state's stamp."""
        label = message.layout.dim[0].label if message.layout.dim else ""
        return not self.commanded and (int(label) == self.stamp if label.isdecimal() else label != "stop")

    def note_recorded(self, message: Clock) -> None:
        self.recorded = Time.from_msg(message.clock).nanoseconds

    def run(self) -> None:
        self.log.info("ready")
        while self.states.get_subscription_count() < self.config["plant.subscribers"]:
            self.listen_until(time.monotonic() + 0.05)
        self.listen_until(time.monotonic() + DISCOVERY)
        episodes, period = self.config["plant.episodes"], self.config["model.dt"]
        if episodes == 0:
            self.run_episode(math.inf)
        pause = math.ceil(self.config["state_timeout"] / period + 3) * period
        for episode in range(episodes):
            if episode > 0:  # the other nodes know a new episode by a gap in the stamps
                self.stamp += round(pause * 1e9)
                self.listen_until(time.monotonic() + pause)
            self.run_episode(self.config["task.steps"] * period)
        self.log.info(f"finished: {episodes} of {episodes} episodes run")

    def run_episode(self, duration: float) -> None:
        """Holds the mechanism at its start until the first command, as a hand would, and then lets it move."""
        self.mechanism.reset()
        self.commanded = False
        # Stamps count simulated periods, so they stay true to the motion when this process is stalled.
        if self.clock is None:
            self.stamp = time.time_ns()
        first, count, due = self.stamp, 0, time.monotonic()
        while (left := duration - self.mechanism.data.time) > self.mechanism.period / 2:
            state = self.mechanism.measure()
            state.header.stamp = Time(nanoseconds=self.stamp).to_msg()
            if self.lockstep:
                self.exchange(state, is_last=left < 1.5 * self.mechanism.period)
            else:
                self.publish(state)
                now = time.monotonic()
                due = max(due + self.mechanism.period, now - MAX_LAG)
                # A servo answers each state, and needs time for that while the plant makes up for a stall.
                self.listen_until(max(due, now + self.mechanism.period / 2) if self.mechanism.has_servo else due)
            count += 1
            self.stamp = first + round(count * self.period)
            if self.commanded:
                self.mechanism.advance()

    def publish(self, state: JointState) -> None:
        if self.clock is not None:
            self.clock.publish(Clock(clock=state.header.stamp))
        self.states.publish(state)

    def exchange(self, state: JointState, is_last: bool) -> None:
        """Repeats a state until it has its command, and the recorder has kept up."""
        self.commanded = False
        mark, began = self.stamp - (0 if is_last else round(LEAD * self.period)), time.monotonic()
        retry = began
        while not self.commanded or self.recorder_lags(mark):
            if (now := time.monotonic()) >= retry:
                self.publish(state)
                retry = now + RETRY
            if not self.commanded:
                began = now
            elif now - began > RECORDER_TIMEOUT:
                self.log.warning(f"the recorder has been silent for {RECORDER_TIMEOUT:.0f} s: going on without it")
                self.awaits_recorder = False
            self.executor.spin_once(timeout_sec=retry - now)

    def recorder_lags(self, mark: int) -> bool:
        lags = self.recorded is None or self.recorded < mark
        return self.awaits_recorder and lags and self.node.count_publishers("recorded") > 0

    def listen_until(self, deadline: float) -> None:
        self.executor.spin_once(timeout_sec=max(0, deadline - time.monotonic()))
        while (left := deadline - time.monotonic()) > 0:
            self.executor.spin_once(timeout_sec=left)


def main() -> int:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        plant = Plant()  # the name keeps its node until the alarm is set
        plant.run()
    except KeyboardInterrupt:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)  # one to the process group is followed by the launch's own
    except (PlantError, OSError, ValueError, RuntimeError, ElementTree.ParseError) as error:
        print("mujoco_plant:", " ".join(str(error).split()), file=sys.stderr)
        return 2
    finally:
        signal.alarm(EXIT_LIMIT)  # Fast DDS can hang as a node ends, and Python then runs no more
    return 0


if __name__ == "__main__":
    sys.exit(main())
