model: {urdf: sliders.urdf, dt: 0.05, target: [0.0, 0.0]}
command: {interface: position, rate: 100.0}
limits: {u_min: [-4.0, -4.0], u_max: [4.0, 4.0]}
robust: {tracking: [0.005, 0.005, 0.05, 0.05]}
filter: {avoid: true, horizon: 8}
task: {steps: 80}
