# The paper's pendulum and obstacle, for a policy from sac_train.py. The nodes then run with this same file.
/**:
  ros__parameters:
    config_version: 1

    filter:
      avoid: true

    # SAC's output does not fade, so a bound on J would promise nothing, and would only hinder it.
    schedule:
      shape: none

    policy:
      file: none   # proposals come from sac_node.py
