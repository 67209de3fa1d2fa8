<?xml version="1.0"?>
<!-- The built-in pendulum. x is across and z is up; at 0 it is upright, and a positive angle leans it toward -x. -->
<robot name="pendulum">
  <link name="world"/>

  <joint name="pivot" type="revolute">
    <parent link="world"/>
    <child link="pole"/>
    <axis xyz="0 -1 0"/>
    <limit lower="-2.6" upper="2.6" velocity="20" effort="3"/>
    <dynamics damping="0.02"/>
  </joint>

  <link name="pole">
    <!-- A point mass. Simulators refuse an inertia of exactly zero. -->
    <inertial>
      <origin xyz="0 0 0.5"/>
      <mass value="0.2"/>
      <inertia ixx="1e-13" iyy="1e-13" izz="1e-13" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.25"/>
      <geometry><cylinder radius="0.006" length="0.5"/></geometry>
    </visual>
    <collision>
      <origin xyz="0 0 0.25"/>
      <geometry><cylinder radius="0.006" length="0.5"/></geometry>
    </collision>
  </link>

  <joint name="tip_mount" type="fixed">
    <parent link="pole"/>
    <child link="tip"/>
    <origin xyz="0 0 0.5"/>
  </joint>

  <link name="tip">
    <visual>
      <geometry><sphere radius="0.03"/></geometry>
    </visual>
    <collision>
      <geometry><sphere radius="0.03"/></geometry>
    </collision>
  </link>
</robot>
