"""Publishes hostile proposals at 5 kHz, on both topics in turn."""

import itertools
import random
import time

import rclpy
from safeboost.msg import Proposal
from std_msgs.msg import Float64MultiArray

rclpy.init()
node = rclpy.create_node("flood")
stamped = node.create_publisher(Proposal, "proposal", 1)
plain = node.create_publisher(Float64MultiArray, "proposal_array", 1)
chance, began = random.Random(3), time.monotonic()
for sent in itertools.count():
    if sent // 2000 % 2:
        plain.publish(Float64MultiArray(data=[chance.uniform(-50, 50)]))
    else:
        stamped.publish(Proposal(u_l=[chance.uniform(-50, 50)]))
    time.sleep(max(began + sent / 5000 - time.monotonic(), 0))
