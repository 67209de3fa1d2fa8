# A two-link arm that holds a pose under gravity, and must get out of the way of two obstacles.
# The state is (shoulder, elbow) and then their velocities. The limits are the URDF's.
/**:
  ros__parameters:
    config_version: 1

    model:
      urdf: arm             # a shipped robot, or a path relative to this file
      substeps: 2           # the forearm is too quick for one Runge-Kutta step in 50 ms
      target: [0.8, -0.9]   # rad; the hand is then at (0.75, 0.32)

    filter:
      avoid: true
      q: [50.0, 50.0, 5.0, 2.0]
      r: [0.1, 0.1]
      supply: 100.0   # lets the policy act from a long rest, where J* is zero

    # x is across and y is up: the URDF's x and z. One comes from the side, and one from above.
    obstacle:
      count: 2
      position: [1.6, 0.35, 0.8, 1.3]      # m
      velocity: [-0.3, 0.0, 0.0, -0.25]    # m/s
      radius: 0.12                         # m
      error: 0.01                          # m that each may be off the course that its tracker gives

    task:
      link: hand
      steps: 250
      start: [0.2, -0.4, 0.0, 0.0]
      start_min: [0.2, -1.4, 0.0, 0.0]
      start_max: [1.4, -0.4, 0.0, 0.0]
      state_weights: [6.0, 6.0, 1.0, 0.5]
      input_weight: 0.005
      input_change_weight: 0.05

    train:
      margin: 0.1   # radii of room beyond what the filter keeps, for a plant that is not the model

    policy:
      form: threat
      file: arm
