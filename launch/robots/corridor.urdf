<?xml version="1.0"?>
<!-- Two round robots, 0.5 m across, each on two sliding joints in the x-y plane. The only way from one room to the other
     is a corridor 0.95 m wide and 5 m long. The joints' limits bound the rooms. A carriage is only a frame. -->
<robot name="corridor">
  <link name="world"/>

  <joint name="north_wall_mount" type="fixed">
    <parent link="world"/>
    <child link="north_wall"/>
    <origin xyz="0 0.975 0.25"/>
  </joint>
  <link name="north_wall">
    <visual>
      <geometry><box size="5.0 1.0 0.5"/></geometry>
      <material name="grey"><color rgba="0.6 0.6 0.6 1"/></material>
    </visual>
    <collision>
      <geometry><box size="5.0 1.0 0.5"/></geometry>
    </collision>
  </link>

  <joint name="south_wall_mount" type="fixed">
    <parent link="world"/>
    <child link="south_wall"/>
    <origin xyz="0 -0.975 0.25"/>
  </joint>
  <link name="south_wall">
    <visual>
      <geometry><box size="5.0 1.0 0.5"/></geometry>
      <material name="grey"><color rgba="0.6 0.6 0.6 1"/></material>
    </visual>
    <collision>
      <geometry><box size="5.0 1.0 0.5"/></geometry>
    </collision>
  </link>

  <joint name="blue_x" type="prismatic">
    <parent link="world"/>
    <child link="blue_carriage"/>
    <origin xyz="0 0 0.25"/>
    <axis xyz="1 0 0"/>
    <limit lower="-4.0" upper="4.0" velocity="2.0" effort="60.0"/>
  </joint>
  <link name="blue_carriage">
    <inertial>
      <mass value="0.001"/>
      <inertia ixx="1e-6" ixy="0" ixz="0" iyy="1e-6" iyz="0" izz="1e-6"/>
    </inertial>
  </link>
  <joint name="blue_y" type="prismatic">
    <parent link="blue_carriage"/>
    <child link="blue"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.2" upper="1.2" velocity="2.0" effort="60.0"/>
  </joint>
  <link name="blue">
    <inertial>
      <mass value="5.0"/>
      <inertia ixx="0.125" ixy="0" ixz="0" iyy="0.125" iyz="0" izz="0.125"/>
    </inertial>
    <visual>
      <geometry><sphere radius="0.25"/></geometry>
      <material name="blue"><color rgba="0.2 0.4 0.8 1"/></material>
    </visual>
    <collision>
      <geometry><sphere radius="0.25"/></geometry>
    </collision>
  </link>

  <joint name="green_x" type="prismatic">
    <parent link="world"/>
    <child link="green_carriage"/>
    <origin xyz="0 0 0.25"/>
    <axis xyz="1 0 0"/>
    <limit lower="-4.0" upper="4.0" velocity="2.0" effort="60.0"/>
  </joint>
  <link name="green_carriage">
    <inertial>
      <mass value="0.001"/>
      <inertia ixx="1e-6" ixy="0" ixz="0" iyy="1e-6" iyz="0" izz="1e-6"/>
    </inertial>
  </link>
  <joint name="green_y" type="prismatic">
    <parent link="green_carriage"/>
    <child link="green"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.2" upper="1.2" velocity="2.0" effort="60.0"/>
  </joint>
  <link name="green">
    <inertial>
      <mass value="5.0"/>
      <inertia ixx="0.125" ixy="0" ixz="0" iyy="0.125" iyz="0" izz="0.125"/>
    </inertial>
    <visual>
      <geometry><sphere radius="0.25"/></geometry>
      <material name="green"><color rgba="0.2 0.6 0.3 1"/></material>
    </visual>
    <collision>
      <geometry><sphere radius="0.25"/></geometry>
    </collision>
  </link>
</robot>
