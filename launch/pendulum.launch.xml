<?xml version="1.0"?>
<!-- A plant, the policy and the safety filter. The config chooses the robot: the pendulum is only the default. -->
<launch>
  <arg name="config" default="pendulum" description="A shipped config's name, or a config file"/>
  <arg name="policy" default="" description="A shipped policy's name, a policy file, or none. Empty keeps the config's"/>
  <arg name="namespace" default="" description="The namespace of every node and topic"/>
  <arg name="plant" default="go" description="What the filter drives. With external, you start the driver">
    <choice value="go"/>
    <choice value="mujoco"/>
    <choice value="gazebo"/>
    <choice value="external"/>
  </arg>
  <arg name="baseline" default="false" description="Run the paper's fixed-rate baseline"/>
  <arg name="record" default="" description="A new folder for a bag of the run. Empty records nothing"/>
  <arg name="episodes" default="" description="End after this many episodes of a simulated plant. Empty keeps the config's"/>
  <arg name="lockstep" default="false" description="Let the Go or MuJoCo plant wait for each command, in place of real time"/>
  <arg name="subscribers" default="" description="Start the Go or MuJoCo plant once its states have this many subscribers. Empty counts the launch's own"/>
  <arg name="enabled" default="true" description="With false, the filter sends the stop command until its enable service is called"/>
  <arg name="latch_stops" default="false" description="With true, every stop waits for the enable service. False keeps the config's"/>
  <arg name="obstacle" default="true" description="Publish the config's obstacle for a plant that has none. False if your own tracker does"/>
  <arg name="use_sim_time" default="false" description="Follow an external simulator's /clock"/>
  <arg name="state_topic" default="joint_states" description="Where the plant publishes its joint states"/>
  <arg name="command_topic" default="command" description="Where the plant takes its commands"/>
  <arg name="rviz" default="false" description="Show mechanism, obstacles, plan and nearest pair in RViz"/>

  <group>
    <!-- On SIGTERM, ros2 launch exits and leaves its programs running. exec_name keeps the prefix out of the log. -->
    <arg name="launch-prefix" default="setpriv --pdeathsig TERM" description="Goes before each program. The default ends it if the launch is killed"/>
    <push-ros-namespace namespace="$(var namespace)"/>
    <set_remap from="joint_states" to="$(var state_topic)"/>
    <set_remap from="command" to="$(var command_topic)"/>

    <!-- These override the config, so each is set only when it was asked for. equals cannot take an empty text. -->
    <set_parameter name="baseline" value="true" if="$(var baseline)"/>
    <set_parameter name="enabled" value="false" unless="$(var enabled)"/>
    <set_parameter name="latch_stops" value="true" if="$(var latch_stops)"/>
    <set_parameter name="lockstep" value="true" if="$(var lockstep)"/>
    <set_parameter name="use_sim_time" value="true" if="$(var use_sim_time)"/>
    <set_parameter name="plant.episodes" value="$(var episodes)" unless="$(equals _$(var episodes) _)"/>

    <!-- By default a simulated plant starts once policy, filter and recorder all listen. -->
    <let name="recording" value="$(if $(equals _$(var record) _) false true)"/>
    <set_parameter name="plant.subscribers" value="$(if $(var recording) 3 2)" if="$(equals _$(var subscribers) _)"/>
    <set_parameter name="plant.subscribers" value="$(var subscribers)" unless="$(equals _$(var subscribers) _)"/>

    <!-- What a plant's file sets also holds for the nodes below. -->
    <include file="$(find-pkg-share safeboost)/launch/plants/$(var plant).launch.xml"/>

    <!-- The filter goes on without the policy, but nothing goes on without the filter. -->
    <node pkg="safeboost" exec="policy_node" exec_name="policy_node" output="screen">
      <param name="config" value="$(var config)" type="str"/>
      <param name="policy.file" value="$(var policy)" type="str"/>
    </node>
    <node pkg="safeboost" exec="filter_node" exec_name="filter_node" output="screen" on_exit="shutdown">
      <param name="config" value="$(var config)" type="str"/>
      <param name="policy.file" value="$(var policy)" type="str"/>
    </node>
    <node pkg="safeboost" exec="recorder_node" exec_name="recorder_node" output="screen" if="$(var recording)">
      <param name="config" value="$(var config)" type="str"/>
      <param name="record.path" value="$(var record)" type="str"/>
    </node>
    <node pkg="rviz2" exec="rviz2" exec_name="rviz2" args="-d $(find-pkg-share safeboost)/launch/rviz/safeboost.rviz" if="$(var rviz)"/>
  </group>
</launch>
