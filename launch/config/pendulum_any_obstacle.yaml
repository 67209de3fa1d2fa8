# The paper's pendulum, with an obstacle that may come from either side, at any of a range of
# heights and speeds. train and eval draw from the ranges; sim and the nodes run the one obstacle.
# Keys left out keep the paper's values. docs/config.md lists every key.
/**:
  ros__parameters:
    config_version: 1

    obstacle:
      position: [-1.1, 0.55]   # m
      velocity: [0.3, 0.0]     # m/s
      error: 0.01              # m that it may be off the course that its tracker gives

    filter:
      avoid: true
      supply: 100.0   # lets the policy act from a long rest, where J* is zero

    ranges:
      obstacle:
        position_min: [0.9, 0.45]    # m
        position_max: [1.8, 0.6]
        velocity_min: [-0.35, 0.0]   # m/s
        velocity_max: [-0.15, 0.0]
        mirror: true

    task:
      steps: 400

    policy:
      form: threat
      file: pendulum_any_obstacle
