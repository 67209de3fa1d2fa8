# A pole on a cart, which must step aside for a load that is lowered onto it.
# The state is (slider, hinge) and then their velocities. The limits are the URDF's.
/**:
  ros__parameters:
    config_version: 1

    model:
      urdf: cartpole        # a shipped robot, or a path relative to this file
      inputs: [slider]      # the hinge is not driven

    filter:
      avoid: true
      terminal: lqr
      q: [50.0, 50.0, 10.0, 2.0]
      r: [0.1]
      supply: 100.0   # lets the policy act from a long rest, where J* is zero

    # x is across and y is up: the URDF's x and z.
    obstacle:
      position: [0.05, 1.5]    # m
      velocity: [0.0, -0.25]   # m/s
      radius: 0.15             # m
      error: 0.01              # m that it may be off the course that its tracker gives

    task:
      link: tip
      steps: 250
      start: [0.5, 0.1, 0.0, 0.0]
      start_min: [-0.5, -0.1, 0.0, 0.0]
      start_max: [0.5, 0.1, 0.0, 0.0]
      state_weights: [6.0, 6.0, 1.0, 1.0]
      input_weight: 0.002
      input_change_weight: 0.01

    train:
      margin: 0.1   # radii of room beyond what the filter keeps, for a plant that is not the model

    policy:
      form: threat
      file: cartpole
