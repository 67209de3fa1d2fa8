rosbag2_bagfile_information:
  compression_format: ""
  compression_mode: ""
  duration:
    nanoseconds: 11000000
  files:
    - duration:
        nanoseconds: 11000000
      message_count: 12
      path: run_0.mcap
      starting_time:
        nanoseconds_since_epoch: 1700000000000000000
  message_count: 12
  relative_file_paths:
    - run_0.mcap
  starting_time:
    nanoseconds_since_epoch: 1700000000000000000
  storage_identifier: mcap
  topics_with_message_count:
    - message_count: 8
      topic_metadata:
        name: /rig/joints
        offered_qos_profiles: ""
        serialization_format: cdr
        type: std_msgs/msg/String
    - message_count: 4
      topic_metadata:
        name: /camera
        offered_qos_profiles: ""
        serialization_format: cdr
        type: std_msgs/msg/UInt8MultiArray
  version: 5
