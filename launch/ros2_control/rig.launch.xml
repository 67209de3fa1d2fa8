<?xml version="1.0"?>
<!-- An example of plant:=external: ros2_control drives rig.urdf. Copy this folder as the start of your own. -->
<launch>
  <arg name="config" description="The rig's config file, with its joints.offset"/>
  <arg name="namespace" default="" description="The namespace of every node and topic"/>
  <arg name="enabled" default="false" description="With false, the filter sends the stop command until its enable service is called"/>
  <arg name="urdf" default="$(find-pkg-share safeboost)/launch/ros2_control/rig.urdf" description="The rig, with its ros2_control block"/>
  <arg name="controllers" default="$(find-pkg-share safeboost)/launch/ros2_control/controllers.yaml" description="The controller manager's parameters"/>

  <group>
    <push-ros-namespace namespace="$(var namespace)"/>
    <node pkg="robot_state_publisher" exec="robot_state_publisher">
      <param name="robot_description" value="$(file-content $(var urdf))" type="str"/>
    </node>
    <node pkg="controller_manager" exec="ros2_control_node" output="screen" on_exit="shutdown">
      <param from="$(var controllers)"/>
    </node>
    <node pkg="controller_manager" exec="spawner" args="joint_state_broadcaster"/>
    <node pkg="controller_manager" exec="spawner" args="effort_controller --param-file $(var controllers)"/>
  </group>

  <include file="$(find-pkg-share safeboost)/launch/pendulum.launch.xml">
    <arg name="plant" value="external"/>
    <arg name="command_topic" value="effort_controller/commands"/>
  </include>
</launch>
