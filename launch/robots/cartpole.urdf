<?xml version="1.0"?>
<!-- A pole on a cart. Only the cart is driven. The pole is upright at zero, and leans toward +x at positive angles. -->
<robot name="cartpole">
  <link name="world"/>

  <joint name="slider" type="prismatic">
    <parent link="world"/>
    <child link="cart"/>
    <axis xyz="1 0 0"/>
    <limit lower="-1.2" upper="1.2" velocity="3.0" effort="15.0"/>
    <dynamics damping="0.1"/>
  </joint>
  <link name="cart">
    <inertial>
      <mass value="1.0"/>
      <inertia ixx="0.0017" ixy="0" ixz="0" iyy="0.0042" iyz="0" izz="0.0042"/>
    </inertial>
    <visual>
      <geometry><box size="0.2 0.1 0.1"/></geometry>
    </visual>
    <collision>
      <geometry><box size="0.2 0.1 0.1"/></geometry>
    </collision>
  </link>

  <joint name="hinge" type="revolute">
    <parent link="cart"/>
    <child link="pole"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.6" upper="0.6" velocity="8.0" effort="0"/>
    <dynamics damping="0.002"/>
  </joint>
  <link name="pole">
    <inertial>
      <origin xyz="0 0 0.4"/>
      <mass value="0.25"/>
      <inertia ixx="0.009" ixy="0" ixz="0" iyy="0.009" iyz="0" izz="0.00002"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.3"/>
      <geometry><cylinder radius="0.012" length="0.6"/></geometry>
    </visual>
    <collision>
      <origin xyz="0 0 0.3"/>
      <geometry><cylinder radius="0.012" length="0.6"/></geometry>
    </collision>
  </link>

  <joint name="tip_mount" type="fixed">
    <parent link="pole"/>
    <child link="tip"/>
    <origin xyz="0 0 0.6"/>
  </joint>
  <link name="tip"/>
</robot>
