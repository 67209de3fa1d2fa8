<?xml version="1.0"?>
<!-- A six-joint arm of about the build of a 5 kg industrial one, with a tool. -->
<robot name="six_joints">
  <link name="base"/>
  <joint name="pan" type="revolute">
    <parent link="base"/><child link="pan_link"/><origin xyz="0 0 0.15"/><axis xyz="0 0 1"/>
    <limit lower="-2.8" upper="2.8" velocity="3.0" effort="80"/><dynamics damping="1.0"/>
  </joint>
  <link name="pan_link">
    <inertial><origin xyz="0 -0.02 0.0"/><mass value="3.7"/><inertia ixx="0.011" iyy="0.011" izz="0.007" ixy="0.0002" ixz="-0.0001" iyz="0.0003"/></inertial>
  </link>
  <joint name="lift" type="revolute">
    <parent link="pan_link"/><child link="lift_link"/><origin xyz="0 0.13 0"/><axis xyz="0 1 0"/>
    <limit lower="-2.8" upper="2.8" velocity="3.0" effort="80"/><dynamics damping="1.0"/>
  </joint>
  <link name="lift_link">
    <inertial><origin xyz="0.21 0 0.005"/><mass value="8.0"/><inertia ixx="0.015" iyy="0.13" izz="0.13" ixy="0.0002" ixz="-0.0001" iyz="0.0003"/></inertial>
  </link>
  <joint name="elbow" type="revolute">
    <parent link="lift_link"/><child link="elbow_link"/><origin xyz="0.42 -0.12 0"/><axis xyz="0 1 0"/>
    <limit lower="-2.8" upper="2.8" velocity="3.0" effort="80"/><dynamics damping="1.0"/>
  </joint>
  <link name="elbow_link">
    <inertial><origin xyz="0.2 0.005 0"/><mass value="2.3"/><inertia ixx="0.004" iyy="0.035" izz="0.035" ixy="0.0002" ixz="-0.0001" iyz="0.0003"/></inertial>
  </link>
  <joint name="wrist_pitch" type="revolute">
    <parent link="elbow_link"/><child link="wrist_pitch_link"/><origin xyz="0.39 0 0"/><axis xyz="0 1 0"/>
    <limit lower="-2.8" upper="2.8" velocity="3.0" effort="8"/><dynamics damping="0.1"/>
  </joint>
  <link name="wrist_pitch_link">
    <inertial><origin xyz="0 0.09 -0.01"/><mass value="1.2"/><inertia ixx="0.003" iyy="0.002" izz="0.003" ixy="0.0002" ixz="-0.0001" iyz="0.0003"/></inertial>
  </link>
  <joint name="wrist_yaw" type="revolute">
    <parent link="wrist_pitch_link"/><child link="wrist_yaw_link"/><origin xyz="0 0.1 0"/><axis xyz="0 0 -1"/>
    <limit lower="-2.8" upper="2.8" velocity="3.0" effort="8"/><dynamics damping="0.1"/>
  </joint>
  <link name="wrist_yaw_link">
    <inertial><origin xyz="0 0.01 -0.09"/><mass value="1.2"/><inertia ixx="0.003" iyy="0.003" izz="0.002" ixy="0.0002" ixz="-0.0001" iyz="0.0003"/></inertial>
  </link>
  <joint name="wrist_roll" type="revolute">
    <parent link="wrist_yaw_link"/><child link="wrist_roll_link"/><origin xyz="0 0 -0.1"/><axis xyz="0 1 0"/>
    <limit lower="-2.8" upper="2.8" velocity="3.0" effort="8"/><dynamics damping="0.1"/>
  </joint>
  <link name="wrist_roll_link">
    <inertial><origin xyz="0.02 0.14 0.01"/><mass value="1.5"/><inertia ixx="0.012" iyy="0.02" izz="0.012" ixy="0.0002" ixz="-0.0001" iyz="0.0003"/></inertial>
  </link>
</robot>
