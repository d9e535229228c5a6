dt: 0.02
robot: {urdf: scara.urdf, tool: quill}
clearance: 0.005
velocity_limit: [1.5, 1.5, 0.3]
acceleration_limit: [6, 6, 2]
obstacles:
  - {name: fixture, box: {min: [0.3, 0.0, 0.0], max: [0.6, 0.35, 0.15]}}
start: [0, 0.8, 0]
