"""A pendulum behind a driver that holds the last torque for ever, and whose messages a test can spoil."""

import math
import time
from collections.abc import Callable
from typing import Any

from safeboost.msg import FilterStatus
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray

from harness import TIMEOUT, Process, Ros, until

PERIOD = 50_000_000  # nanoseconds
# Seconds to wait for the answer to a state that may get none, and to one that should.
GRACE, PATIENCE = 0.04, 10.0
THETA_MAX, U_MAX = 2.6, 3.0
# The parameters with which the pendulum settles soonest.
SOONEST: dict[str, object] = {"schedule.rho_bar": 0.0}

# Turns one true message into those that are sent.
Fault = Callable[[JointState], list[JointState]]


def unspoilt(message: JointState) -> list[JointState]:
    return [message]


def set_stamp(message: Any, nanoseconds: int) -> None:
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(nanoseconds, 10**9)


class Rig:
    """Its time moves on only when the filter has answered, so that a busy machine changes no result.

    A period without a state is answered by the filter's watchdog, and so takes its real time.
    """

    def __init__(
        self, ros: Ros, theta: float, *, samples: int = 2, reliable: bool = True, single: bool = False, sign: int = 1
    ) -> None:
        self.theta, self.omega, self.torque, self.farthest = theta, 0.0, 0.0, 0.0
        # An unspoilt state should get an answer if the last did. A test that knows better clears this.
        self.in_step = True
        self.stamp = time.time_ns() // PERIOD * PERIOD
        self.samples, self.sign = samples, sign
        self.period_began = 0  # as a number of statuses
        self.commands: list[float] = []
        self.statuses = ros.listen(FilterStatus, "filter_status")
        self.states = ros.publisher(JointState, "joint_states", reliable=reliable)
        if single:
            ros.subscribe(Float64, "command", lambda message: self.commands.append(message.data))
        else:
            ros.subscribe(Float64MultiArray, "command", lambda message: self.commands.extend(message.data))

    def connect(self, *nodes: Process) -> "Rig":
        """Stands still until states reach the new nodes, and the stop command of a filter without states is heard.

        A matched subscription is no proof of that, least of all after a process was killed. A refusal is.
        """
        unusable = JointState(name=["pivot", "motor"], position=[math.nan] * 2)

        def refused() -> bool:
            self.states.publish(unusable)
            return all("ignoring a message" in node.output for node in nodes)

        until(refused, "states to reach the nodes")
        heard = len(self.commands)
        until(lambda: len(self.commands) > heard, "the stop command")
        return self

    def run(self, periods: int, fault: Fault = unspoilt, *, answered: bool = True) -> list[Any]:
        """Lets some periods pass, and returns their statuses."""
        first = len(self.statuses)
        for _ in range(periods):
            heard, waited = len(self.commands), not answered
            self.period_began = len(self.statuses)
            if not answered:
                self.torque = self.commands[-1]
            for sample in range(self.samples):
                messages = fault(self.measure())
                for message in messages:
                    self.states.publish(message)
                if not waited and (messages or sample == self.samples - 1):
                    self.await_command(heard, messages, PATIENCE if fault is unspoilt and self.in_step else GRACE)
                    waited = True
                self.advance(PERIOD // self.samples)
        time.sleep(0.02)  # a status follows its command
        return self.statuses[first:]

    def await_command(self, heard: int, sent: list[JointState], grace: float) -> None:
        """Takes the period's torque: the answer to its state, or else the watchdog's first command."""
        deadline = time.monotonic() + TIMEOUT
        while len(self.commands) == heard:
            assert time.monotonic() < deadline, "the filter left its last command standing"
            time.sleep(0.0005)
        # That may have been the watchdog's command, with the state's own just behind it.
        deadline = time.monotonic() + grace
        while sent and not self.answers(heard, sent[-1]) and time.monotonic() < deadline:
            time.sleep(0.0005)
        answers = self.answers(heard, sent[-1]) if sent else []
        self.torque, self.in_step = answers[0] if answers else self.commands[heard], bool(answers)

    def answers(self, heard: int, state: JointState) -> list[float]:
        """Returns the new commands that a status names as its answer to the state."""
        statuses = answered(self.statuses[self.period_began :])
        named = {self.sign * status.u[0] for status in statuses if status.header.stamp == state.header.stamp}
        return [command for command in self.commands[heard:] if command in named]

    def measure(self) -> JointState:
        message = JointState(name=["pivot"], position=[self.theta], velocity=[self.omega], effort=[0.0])
        set_stamp(message, self.stamp)
        return message

    def advance(self, nanoseconds: int) -> None:
        torque, h = self.sign * self.torque, 1e-4
        for _ in range(round(nanoseconds * 1e-9 / h)):
            self.omega += h * (9.81 / 0.5 * math.sin(self.theta) + (torque - 0.02 * self.omega) / (0.2 * 0.5**2))
            self.theta += h * self.omega
            self.farthest = max(self.farthest, abs(self.theta))
        self.stamp += nanoseconds

    def settle(self, fault: Fault = unspoilt, *, limit: float = THETA_MAX) -> list[Any]:
        """Runs on, and checks that the pendulum ends upright, having kept every limit since it began."""
        statuses = self.run(60, fault)
        while abs(self.theta) > 0.04 and len(statuses) < 300:
            statuses += self.run(20, fault)
        assert all(abs(command) <= U_MAX for command in self.commands)  # which no NaN is
        assert self.farthest <= limit
        assert abs(self.theta) < 0.05
        return statuses


def answered(statuses: list[Any]) -> list[Any]:
    """Leaves out the periods without a state, of which a busy machine may cause any number."""
    return [status for status in statuses if status.status != FilterStatus.STALE]
