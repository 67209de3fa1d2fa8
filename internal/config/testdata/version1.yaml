# A config of version 1. Never edit it: every later release must still read it.
/**:
  ros__parameters:
    config_version: 1
    model: {joint: hinge, mass: 0.25, length: 0.4, damping: 0.03, gravity: 9.8, dt: 0.04}
    limits:
      x_min: [-2.7, -.inf]
      x_max: [2.5, 18.0]
      u_min: [-2.0]
      u_max: [2.5]
    filter: {horizon: 25, q: [40.0, 5.0], r: [0.2]}
    schedule: {shape: linear, rho_bar: 0.4, epsilon: 0.1, rho_max: 8.0}
    obstacle: {position: [0.9, 0.4], velocity: [-0.1, 0.01], radius: 0.1}
    task:
      steps: 300
      start: [1.0, 0.5]
      start_min: [-1.0, 0.0]
      start_max: [2.0, 0.0]
      state_weights: [5.0, 2.0]
      input_weight: 0.02
      input_change_weight: 0.1
    plant: {mass: 0.26, delay: 0.01, noise: [0.001, 0.01], seed: 4}
    policy: {file: none}
