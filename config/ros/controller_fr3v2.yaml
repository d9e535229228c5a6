# The stock trajectory controller that takes our stream, for controller_manager's spawner.
# The interface and the gains are those of Franka's own configuration: on the position interface
# a trajectory controller has tripped the robot's discontinuity reflexes.
/**:
  caac_arm_controller:
    ros__parameters:
      type: joint_trajectory_controller/JointTrajectoryController
      joints:
        - fr3v2_joint1
        - fr3v2_joint2
        - fr3v2_joint3
        - fr3v2_joint4
        - fr3v2_joint5
        - fr3v2_joint6
        - fr3v2_joint7
      command_interfaces: [effort]
      state_interfaces: [position, velocity]
      allow_nonzero_velocity_at_trajectory_end: false
      # The same setting under its Humble and its Jazzy name. The gains stay in use with it.
      open_loop_control: true
      interpolate_from_desired_state: true
      gains:
        fr3v2_joint1: {p: 600.0, d: 30.0}
        fr3v2_joint2: {p: 600.0, d: 30.0}
        fr3v2_joint3: {p: 600.0, d: 30.0}
        fr3v2_joint4: {p: 600.0, d: 30.0}
        fr3v2_joint5: {p: 250.0, d: 10.0}
        fr3v2_joint6: {p: 150.0, d: 10.0}
        fr3v2_joint7: {p: 50.0, d: 5.0}
