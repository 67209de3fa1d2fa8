<?xml version="1.0"?>
<!-- plant:=mujoco of pendulum.launch.xml: the config's URDF in MuJoCo, behaving as a ros2_control driver. -->
<launch>
  <!-- obstacle_node listens too. -->
  <let name="listening" value="$(if $(var obstacle) $(if $(var recording) 4 3) $(if $(var recording) 3 2))"/>
  <let name="listening" value="$(var subscribers)" unless="$(equals _$(var subscribers) _)"/>
  <node pkg="safeboost" exec="mujoco_plant" exec_name="mujoco_plant" output="screen" on_exit="shutdown">
    <param name="config" value="$(var config)" type="str"/>
    <param name="plant.subscribers" value="$(var listening)"/>
  </node>
  <include file="$(find-pkg-share safeboost)/launch/plants/external.launch.xml"/>
</launch>
