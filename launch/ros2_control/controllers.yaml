# The controllers of rig.urdf: joint states out, and the filter's efforts in, unchanged.
/**/controller_manager:
  ros__parameters:
    update_rate: 500  # Hz
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    effort_controller:
      type: forward_command_controller/ForwardCommandController

/**/effort_controller:
  ros__parameters:
    joints: [pivot]  # in the order of the filter's inputs
    interface_name: effort
