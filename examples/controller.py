"""Any controller can propose. This one sways the pendulum, and the filter keeps it within its limits."""

import math

import rclpy
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

rclpy.init()
node = rclpy.create_node("controller")
proposals = node.create_publisher(Float64MultiArray, "proposal_array", 1)


def propose(state: JointState) -> None:
    if "pivot" in state.name:
        joint = state.name.index("pivot")
        goal = 0.8 * math.sin(state.header.stamp.sec + state.header.stamp.nanosec * 1e-9)
        torque = 4.0 * (goal - state.position[joint]) - 0.5 * state.velocity[joint]
        proposals.publish(Float64MultiArray(data=[torque]))


node.create_subscription(JointState, "joint_states", propose, qos_profile_sensor_data)
rclpy.spin(node)
