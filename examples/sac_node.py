"""Runs a policy from sac_train.py on ROS 2, behind filter_node: python sac_node.py CONFIG POLICY.zip

It takes joint_states in the model's names, signs and offsets, and obstacle_array in the task's own coordinates.
"""

import sys

import numpy as np
import rclpy
import safeboost
from rclpy.qos import QoSProfile, ReliabilityPolicy
from safeboost.msg import ObstacleArray
from sensor_msgs.msg import JointState
from stable_baselines3 import SAC
from std_msgs.msg import Float64MultiArray

problem, policy = safeboost.Filter(sys.argv[1]).problem, SAC.load(sys.argv[2], device="cpu")
size = problem.dimensions
obstacles = np.zeros((problem.obstacles, 2 * size + 1))


def see(scan: ObstacleArray) -> None:
    obstacles[:] = 0
    for row, o in zip(obstacles, scan.obstacles, strict=False):
        row[:] = [*o.position[:size], *o.velocity[:size], o.radius]


def propose(state: JointState) -> None:
    if set(problem.joints) <= set(state.name):
        order = [state.name.index(joint) for joint in problem.joints]
        observation = np.r_[np.take(state.position, order), np.take(state.velocity, order), obstacles.ravel()]
        proposals.publish(Float64MultiArray(data=policy.predict(observation, deterministic=True)[0].tolist()))


rclpy.init()
node, newest = rclpy.create_node("sac"), QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
proposals = node.create_publisher(Float64MultiArray, "proposal_array", 1)
node.create_subscription(ObstacleArray, "obstacle_array", see, newest)
node.create_subscription(JointState, "joint_states", propose, newest)
rclpy.spin(node)
