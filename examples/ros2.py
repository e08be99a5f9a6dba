"""Pass the hand's pose on to ROS 2, as a JointState. It has not run against a real ROS node.

Give the service `lsl_out = "myoedge"`, and run this where `rclpy` and `pylsl` are installed.
"""

import math

import pylsl
import rclpy
from sensor_msgs.msg import JointState

# Use the names and the ranges of your robot's URDF.
NAMES = ["thumb_rotation", "thumb_flexion", "index", "middle", "ring", "little"]
RANGE_RAD = math.radians(90)

rclpy.init()
node = rclpy.create_node("myoedge")
publisher = node.create_publisher(JointState, "joint_states", 10)
inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "myoedge-hand")[0])
while rclpy.ok():
    if pose := inlet.pull_sample(timeout=0.5)[0]:
        message = JointState(name=NAMES, position=[RANGE_RAD * at for at in pose])
        message.header.stamp = node.get_clock().now().to_msg()
        publisher.publish(message)
