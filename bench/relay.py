"""An rclpy node that only passes messages on, in the place of policy_node or of filter_node."""

import sys

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data
from safeboost.msg import Proposal
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

rclpy.init()
node = rclpy.create_node(sys.argv[1], start_parameter_services=False)
if sys.argv[1] == "policy":
    proposal, proposals = Proposal(u_l=[0.0]), node.create_publisher(Proposal, "proposal", 1)
    node.create_subscription(JointState, "joint_states", lambda _: proposals.publish(proposal), qos_profile_sensor_data)
else:
    command, commands = Float64MultiArray(data=[0.0]), node.create_publisher(Float64MultiArray, "command", 1)
    node.create_subscription(Proposal, "proposal", lambda _: commands.publish(command), qos_profile_sensor_data)
executor = SingleThreadedExecutor()
executor.add_node(node)
executor.spin()
