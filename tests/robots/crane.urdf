<?xml version="1.0"?>
<!-- What users' files have: joints out of tree order, missing meshes, a point mass, a massless link, other tools' blocks. -->
<robot name="crane">
  <material name="red"><color rgba="1 0 0 1"/></material>
  <link name="base_link">
    <visual><geometry><mesh filename="package://crane/rail.dae"/></geometry></visual>
  </link>

  <joint name="swing" type="continuous">
    <parent link="trolley"/>
    <child link="load"/>
    <origin xyz="0.3 0 0" rpy="0.1 0 0"/>
    <axis xyz="0 1 0"/>
    <limit effort="9" velocity="9"/>
  </joint>
  <joint name="slide" type="prismatic">
    <parent link="base_link"/>
    <child link="trolley"/>
    <axis xyz="1 0 0"/>
    <limit lower="-1" upper="1" effort="20" velocity="3"/>
  </joint>
  <joint name="hook_mount" type="fixed">
    <parent link="load"/>
    <child link="hook"/>
  </joint>

  <link name="trolley">
    <inertial>
      <mass value="1"/>
      <inertia ixx="0.01" iyy="0.01" izz="0.015" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <link name="load">
    <inertial>
      <origin xyz="0 0 -0.4" rpy="0 0.3 0"/>
      <mass value="0.5"/>
      <inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><geometry><mesh filename="load.stl"/></geometry></collision>
  </link>
  <link name="hook"/>

  <transmission name="belt"><joint name="slide"/></transmission>
  <ros2_control name="drive" type="system"><joint name="slide"/></ros2_control>
</robot>
