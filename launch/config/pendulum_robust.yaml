# The paper's pendulum, for a plant that is not quite the model: a mass up to 20% off,
# dry friction up to 0.02 N m, an unknown delay up to 10 ms, and noisy sensors.
# Keys left out keep the paper's values. docs/config.md lists every key.
/**:
  ros__parameters:
    config_version: 1

    # From these bounds the filter tightens its limits along the horizon.
    robust:
      gain_error: 0.25         # a mass 20% lighter accelerates 25% more
      input_error: [0.12]      # N m: the friction, and the damping's share of the mass error
      noise: [0.008, 0.08]     # rad, rad/s: four standard deviations
      delay: 0.01              # s

    filter:
      supply: 10.0             # lets a proposal wake the pendulum after a long rest

    task:
      start: [2.0, 0.0]
      start_min: [-2.0, 0.0]
      start_max: [2.0, 0.0]

    # The simulated truth.
    plant:
      mass: 0.22               # kg
      coulomb_friction: 0.01   # N m
      delay: 0.005             # s
      noise: [0.002, 0.02]     # rad, rad/s

    # train and eval --draws take each episode's truth from these ranges.
    ranges:
      plant:
        mass: [0.16, 0.24]
        coulomb_friction: [0.0, 0.02]
        delay: [0.0, 0.01]

    train:
      margin: 0.25             # radii of room around the obstacle

    policy:
      file: pendulum_robust
