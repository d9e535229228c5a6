# Laid over a controller file with use_fake_hardware: mock joints do not move under torques.
/**:
  caac_arm_controller:
    ros__parameters:
      command_interfaces: [position]
