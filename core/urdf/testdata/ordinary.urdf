<?xml version="1.0" encoding="ISO-8859-1"?>
<!-- As xacro leaves a file: a pendulum that hangs from a rail, among much that is for other programs. -->
<robot name="crane" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <material name="steel"><color rgba="0.6 0.6 0.6 1"/></material>
  <joint name="swing" type="continuous">
    <parent link="cart"/>
    <child link="rod"/>
    <axis xyz="0 1 0"/>
    <dynamics damping="0.01" friction="0.02"/>
  </joint>
  <link name="rod">
    <visual><geometry><mesh filename="package://crane/meshes/missing.dae"/></geometry><material name="steel"/></visual>
    <collision><geometry><mesh filename="file://$(find crane)/meshes/missing.stl"/></geometry></collision>
  </link>
  <joint name="bob_mount" type="fixed">
    <parent link="rod"/>
    <child link="bob"/>
    <origin xyz="0 0 -0.25"/>
    <axis xyz="0 0 0"/>
  </joint>
  <link name="bob">
    <inertial><mass value="0.5"/><inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0"/></inertial>
  </link>
  <joint name="tool_mount" type="fixed">
    <parent link="bob"/>
    <child link="tool"/>
    <origin xyz=" 0  0  -2.5E-1 "/>
  </joint>
  <link name="tool"/>
  <link name="world"/>
  <joint name="rail" type="prismatic">
    <parent link="world"/>
    <child link="cart"/>
    <origin xyz="0 0 1"/>
    <limit lower="-1" upper="2" velocity="3" effort="40"/>
    <safety_controller k_velocity="10"/>
  </joint>
  <link name="cart">
    <inertial><mass value="2"/><inertia ixx="0.1" ixy="0.0" ixz="0" iyy="0.1" iyz="0" izz="0.1"/></inertial>
  </link>
  <transmission name="belt">
    <type>transmission_interface/SimpleTransmission</type>
    <joint name="rail"><hardwareInterface>hardware_interface/EffortJointInterface</hardwareInterface></joint>
  </transmission>
  <ros2_control name="crane" type="system">
    <joint name="rail"><command_interface name="effort"/></joint>
  </ros2_control>
  <gazebo>
    <plugin name="control" filename="gz_ros2_control-system"><parameters>$(find crane)/config/control.yaml</parameters></plugin>
    <joint name="only_in_gazebo" type="ball"/>
  </gazebo>
</robot>
