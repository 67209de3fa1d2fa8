<?xml version="1.0"?>
<!-- A ball of radius 0.1 m that slides in x and z. The face of a wall is at x = 1, and a table's at z = -0.5. -->
<robot name="sliders">
  <link name="world"/>
  <joint name="wall_mount" type="fixed"><parent link="world"/><child link="wall"/><origin xyz="1.01 0 0"/></joint>
  <link name="wall"><collision><geometry><box size="0.02 1 3"/></geometry></collision></link>
  <joint name="table_mount" type="fixed"><parent link="world"/><child link="table"/><origin xyz="0 0 -0.55"/></joint>
  <link name="table"><collision><geometry><box size="4 1 0.1"/></geometry></collision></link>

  <joint name="x" type="prismatic">
    <parent link="world"/><child link="carriage"/><axis xyz="1 0 0"/>
    <limit lower="-1" upper="1.6" velocity="1" effort="100"/>
  </joint>
  <link name="carriage">
    <inertial><mass value="0.1"/><inertia ixx="0.01" ixy="0" ixz="0" iyy="0.01" iyz="0" izz="0.01"/></inertial>
  </link>
  <joint name="z" type="prismatic">
    <parent link="carriage"/><child link="ball"/><axis xyz="0 0 1"/>
    <limit lower="-0.6" upper="0.6" velocity="1" effort="100"/>
  </joint>
  <link name="ball">
    <inertial><mass value="1"/><inertia ixx="0.01" ixy="0" ixz="0" iyy="0.01" iyz="0" izz="0.01"/></inertial>
    <collision><geometry><sphere radius="0.1"/></geometry></collision>
  </link>
</robot>
