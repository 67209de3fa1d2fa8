<?xml version="1.0"?>
<!-- A pendulum rig for ros2_control. As on most rigs, its encoder reads 0 when the pendulum hangs. -->
<robot name="rig">
  <link name="world"/>

  <joint name="pivot" type="continuous">
    <parent link="world"/>
    <child link="pole"/>
    <axis xyz="0 -1 0"/>
    <!-- Kilted's controller manager enforces these on the commands: keep them at least as wide as the config's limits. -->
    <limit velocity="20" effort="3"/>
  </joint>

  <link name="pole">
    <visual>
      <origin xyz="0 0 -0.25"/>
      <geometry><cylinder radius="0.006" length="0.5"/></geometry>
    </visual>
    <collision>
      <origin xyz="0 0 -0.25"/>
      <geometry><cylinder radius="0.006" length="0.5"/></geometry>
    </collision>
  </link>

  <ros2_control name="drive" type="system">
    <hardware>
      <!-- Put your drive's plugin here: docs/hardware.md says what it must do. The mock takes efforts but never moves. -->
      <plugin>mock_components/GenericSystem</plugin>
    </hardware>
    <joint name="pivot">
      <command_interface name="effort"/>
      <state_interface name="position">
        <param name="initial_value">3.141592653589793</param>
      </state_interface>
      <state_interface name="velocity">
        <param name="initial_value">0.0</param>
      </state_interface>
    </joint>
  </ros2_control>
</robot>
