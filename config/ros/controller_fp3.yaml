# The stock trajectory controller that takes our stream, for controller_manager's spawner.
# The interface and the gains are those of Franka's own configuration: on the position interface
# a trajectory controller has tripped the robot's discontinuity reflexes.
/**:
  caac_arm_controller:
    ros__parameters:
      type: joint_trajectory_controller/JointTrajectoryController
      joints:
        - fp3_joint1
        - fp3_joint2
        - fp3_joint3
        - fp3_joint4
        - fp3_joint5
        - fp3_joint6
        - fp3_joint7
      command_interfaces: [effort]
      state_interfaces: [position, velocity]
      allow_nonzero_velocity_at_trajectory_end: false
      # The same setting under its Humble and its Jazzy name. The gains stay in use with it.
      open_loop_control: true
      interpolate_from_desired_state: true
      gains:
        fp3_joint1: {p: 600.0, d: 30.0}
        fp3_joint2: {p: 600.0, d: 30.0}
        fp3_joint3: {p: 600.0, d: 30.0}
        fp3_joint4: {p: 600.0, d: 30.0}
        fp3_joint5: {p: 250.0, d: 10.0}
        fp3_joint6: {p: 150.0, d: 10.0}
        fp3_joint7: {p: 50.0, d: 5.0}
