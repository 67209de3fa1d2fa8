"""An rclpy plant that times each command from the moment at which it publishes the state."""

import math
import time

import rclpy
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from harness import until
from rig import PERIOD, set_stamp

STEPS = 250
# The first ticks of an episode may meet a stop command from the pause before it.
UNTIMED = 2


class Probe:
    """Its stamps advance by the model's period whatever the rate, so each rate has the same work to do."""

    def __init__(self, context: rclpy.Context, namespace: str) -> None:
        node = rclpy.create_node("probe", namespace=namespace, context=context, start_parameter_services=False)
        self.executor = SingleThreadedExecutor(context=context)
        self.executor.add_node(node)
        self.states = node.create_publisher(JointState, "joint_states", 1)
        self.obstacles = node.create_publisher(Odometry, "obstacle", 1)
        node.create_subscription(Float64MultiArray, "command", self.receive, 1)
        self.stamp, self.torque, self.arrived = time.time_ns(), 0.0, 0.0
        until(lambda: self.states.get_subscription_count() and node.count_publishers(f"{namespace}/command"), namespace)

    def receive(self, command: Float64MultiArray) -> None:
        self.arrived, self.torque = time.perf_counter(), command.data[0]

    def episode(self, theta: float, rate: float) -> list[float]:
        """Returns the latency of each tick, in seconds. A tick that is late delays the next."""
        omega, latencies = 0.0, []
        state, obstacle = JointState(name=["pivot"]), Odometry(child_frame_id="ball")
        obstacle.pose.pose.position.y, obstacle.twist.twist.linear.x = 0.5, -0.2
        self.stamp += 20 * PERIOD
        for step in range(STEPS):
            self.stamp += PERIOD
            set_stamp(state, self.stamp)
            state.position, state.velocity = [theta], [omega]
            if step % 10 == 0:
                obstacle.header, obstacle.pose.pose.position.x = state.header, 1 - 0.2 * step * PERIOD * 1e-9
                self.obstacles.publish(obstacle)
            self.executor.spin_once(timeout_sec=0)
            sent = time.perf_counter()
            self.states.publish(state)
            while self.arrived < sent and time.perf_counter() < sent + 1:
                self.executor.spin_once(timeout_sec=1)
            latencies.append(self.arrived - sent if self.arrived > sent else math.inf)
            theta, omega = advance(theta, omega, self.torque)
            time.sleep(max(sent + 1 / rate - time.perf_counter(), 0))
        return latencies[UNTIMED:]


def advance(theta: float, omega: float, torque: float) -> tuple[float, float]:
    """Takes the paper's Runge-Kutta step."""
    h = PERIOD * 1e-9

    def rate(x: complex) -> complex:
        return complex(x.imag, 9.81 / 0.5 * math.sin(x.real) + (torque - 0.02 * x.imag) / (0.2 * 0.5**2))

    x = complex(theta, omega)
    k1 = rate(x)
    k2 = rate(x + h / 2 * k1)
    k3 = rate(x + h / 2 * k2)
    x += h / 6 * (k1 + 2 * k2 + 2 * k3 + rate(x + h * k3))
    return x.real, x.imag
