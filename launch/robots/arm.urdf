<?xml version="1.0"?>
<!-- Two driven links in the vertical plane. At zero the arm points along +x, and positive angles raise it. -->
<robot name="arm">
  <link name="world"/>

  <joint name="shoulder" type="revolute">
    <parent link="world"/>
    <child link="upper_arm"/>
    <axis xyz="0 -1 0"/>
    <limit lower="-0.8" upper="2.4" velocity="4.0" effort="16.0"/>
    <dynamics damping="0.3"/>
  </joint>
  <link name="upper_arm">
    <inertial>
      <origin xyz="0.25 0 0"/>
      <mass value="1.0"/>
      <inertia ixx="0.0003" ixy="0" ixz="0" iyy="0.021" iyz="0" izz="0.021"/>
    </inertial>
    <visual>
      <origin xyz="0.25 0 0"/>
      <geometry><box size="0.5 0.04 0.04"/></geometry>
    </visual>
    <collision>
      <origin xyz="0.25 0 0"/>
      <geometry><box size="0.5 0.04 0.04"/></geometry>
    </collision>
  </link>

  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/>
    <child link="forearm"/>
    <origin xyz="0.5 0 0"/>
    <axis xyz="0 -1 0"/>
    <limit lower="-2.4" upper="1.0" velocity="6.0" effort="5.0"/>
    <dynamics damping="0.1"/>
  </joint>
  <link name="forearm">
    <inertial>
      <origin xyz="0.28 0 0"/>
      <mass value="0.6"/>
      <inertia ixx="0.0001" ixy="0" ixz="0" iyy="0.009" iyz="0" izz="0.009"/>
    </inertial>
    <visual>
      <origin xyz="0.2 0 0"/>
      <geometry><box size="0.4 0.03 0.03"/></geometry>
    </visual>
    <collision>
      <origin xyz="0.2 0 0"/>
      <geometry><box size="0.4 0.03 0.03"/></geometry>
    </collision>
  </link>

  <joint name="hand_mount" type="fixed">
    <parent link="forearm"/>
    <child link="hand"/>
    <origin xyz="0.4 0 0"/>
  </joint>
  <link name="hand"/>
</robot>
