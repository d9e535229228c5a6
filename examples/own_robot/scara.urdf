<?xml version="1.0"?>
<!-- Two joints that turn and one that slides. The filter guards the collision shapes. -->
<robot name="scara">
  <link name="base">
    <collision><origin xyz="0 0 0.15"/><geometry><cylinder radius="0.06" length="0.3"/></geometry></collision>
  </link>
  <link name="upper_arm">
    <collision><origin xyz="0.15 0 0.025"/><geometry><box size="0.38 0.08 0.05"/></geometry></collision>
  </link>
  <link name="forearm">
    <collision><origin xyz="0.125 0 0.025"/><geometry><box size="0.31 0.06 0.05"/></geometry></collision>
  </link>
  <link name="quill">
    <collision><origin xyz="0 0 0.16"/><geometry><cylinder radius="0.012" length="0.32"/></geometry></collision>
  </link>
  <joint name="shoulder" type="revolute">
    <parent link="base"/><child link="upper_arm"/><origin xyz="0 0 0.3"/><axis xyz="0 0 1"/>
    <limit lower="-2.4" upper="2.4" velocity="2" effort="40"/>
  </joint>
  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/><child link="forearm"/><origin xyz="0.3 0 0.05"/><axis xyz="0 0 1"/>
    <limit lower="-2.6" upper="2.6" velocity="2" effort="20"/>
  </joint>
  <joint name="plunge" type="prismatic">
    <parent link="forearm"/><child link="quill"/><origin xyz="0.25 0 -0.03"/><axis xyz="0 0 -1"/>
    <limit lower="0" upper="0.25" velocity="0.5" effort="100"/>
  </joint>
</robot>
