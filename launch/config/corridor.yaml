# Two robots meet in a corridor for one, and each must reach the room behind the other. With no policy the filter keeps them apart,
# and they stall. The state is (blue_x, blue_y, green_x, green_y) and then their velocities. Its limits are the URDF's.
/**:
  ros__parameters:
    config_version: 1

    model:
      urdf: corridor
      dt: 0.1
      target: [3.0, 0.0, -3.0, 0.0]   # m

    command:
      interface: velocity
      rate: 50.0

    limits:
      u_min: [-4.0, -4.0, -4.0, -4.0]   # m/s^2
      u_max: [4.0, 4.0, 4.0, 4.0]

    robust:
      tracking: [0.025, 0.025, 0.025, 0.025, 0.1, 0.1, 0.1, 0.1]

    filter:
      avoid: true
      horizon: 10
      supply: 1.0

    schedule:
      epsilon: 0.2   # m/s^2

    task:
      dimensions: 3
      steps: 110
      start: [-0.6, 0.1, 0.6, 0.0, 0.0, 0.0, 0.0, 0.0]
      # Each robot starts anywhere in its half of the corridor.
      start_min: [-2.5, -0.19, 0.3, -0.19, 0.0, 0.0, 0.0, 0.0]
      start_max: [-0.3, 0.19, 2.5, 0.19, 0.0, 0.0, 0.0, 0.0]
      state_weights: [1.0, 1.0, 1.0, 1.0, 0.1, 0.1, 0.1, 0.1]
      input_weight: 0.2
      input_change_weight: 0.2

    train:
      episodes: 4500
      polish: 0.0              # the paper's actor-critic alone
      discount: 0.98           # a horizon of 5 s, since backing out pays late
      obstacle_weight: 100.0   # the walls are always near, and must not outweigh the task
      validation_cases: 48

    policy:
      form: threat   # the others' magnitudes follow a sum of the first state's errors, which here may cancel
      file: corridor
