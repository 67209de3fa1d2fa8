# The paper's example: an inverted pendulum that ducks under a passing obstacle.
# These are the defaults, so a config of your own needs only the keys that differ.
# docs/config.md lists every key.
/**:
  ros__parameters:
    config_version: 1

    # What the filter believes. The state is (theta, omega), and theta = 0 is upright.
    model:
      joint: pivot
      mass: 0.2       # kg
      length: 0.5     # m
      damping: 0.02   # N m s/rad
      gravity: 9.81   # m/s^2
      dt: 0.05        # s

    # ROS does not read a list that mixes 20 with 2.6, so every entry has a point.
    limits:
      x_min: [-2.6, -20.0]
      x_max: [2.6, 20.0]
      u_min: [-3.0]
      u_max: [3.0]

    filter:
      horizon: 20
      q: [50.0, 10.0]
      r: [0.1]

    # J* must fall while the proposal is under epsilon, and may rise above that.
    schedule:
      shape: smooth
      rho_bar: 0.5
      epsilon: 0.05
      rho_max: 10.0

    # x is across and y is up, from the pivot.
    obstacle:
      position: [1.0, 0.5]    # m
      velocity: [-0.2, 0.0]   # m/s
      radius: 0.2146          # m

    task:
      steps: 250
      start: [2.5, 0.0]
      start_min: [-2.5, 0.0]
      start_max: [2.5, 0.0]
      state_weights: [6.0, 1.0]
      input_weight: 0.01
      input_change_weight: 0.2

    # The simulated truth. Its mass, length and damping are the model's unless given here.
    plant:
      delay: 0.0          # s
      noise: [0.0, 0.0]   # rad, rad/s

    policy:
      file: pendulum
