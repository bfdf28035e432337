<?xml version="1.0"?>
<!-- A six-joint arm of 17 kg with a reach of 0.9 m. At position 0 it points straight up. -->
<robot name="arm">
  <link name="base"/>

  <joint name="waist" type="revolute">
    <parent link="base"/>
    <child link="turret"/>
    <origin xyz="0 0 0.08"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.0" upper="3.0" velocity="2.5" effort="120"/>
    <dynamics damping="2.0"/>
  </joint>
  <link name="turret">
    <inertial>
      <origin xyz="0 0.01 0.05"/>
      <mass value="4.0"/>
      <inertia ixx="0.0097" iyy="0.0097" izz="0.0098" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.06"/>
      <geometry><cylinder radius="0.07" length="0.12"/></geometry>
    </visual>
  </link>

  <joint name="shoulder" type="revolute">
    <parent link="turret"/>
    <child link="upper_arm"/>
    <origin xyz="0 0 0.1"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.2" upper="2.2" velocity="2.5" effort="120"/>
    <dynamics damping="2.0"/>
  </joint>
  <link name="upper_arm">
    <inertial>
      <origin xyz="0.01 0.04 0.18"/>
      <mass value="6.0"/>
      <inertia ixx="0.084" iyy="0.084" izz="0.0075" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.2"/>
      <geometry><cylinder radius="0.05" length="0.4"/></geometry>
    </visual>
  </link>

  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/>
    <child link="forearm"/>
    <origin xyz="0 0 0.4"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.6" upper="2.6" velocity="3.0" effort="70"/>
    <dynamics damping="1.0"/>
  </joint>
  <link name="forearm">
    <inertial>
      <origin xyz="0 -0.01 0.1"/>
      <mass value="3.0"/>
      <inertia ixx="0.012" iyy="0.012" izz="0.003" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.1"/>
      <geometry><cylinder radius="0.045" length="0.2"/></geometry>
    </visual>
  </link>

  <joint name="wrist_roll" type="revolute">
    <parent link="forearm"/>
    <child link="wrist"/>
    <origin xyz="0 0 0.2"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.0" upper="3.0" velocity="3.0" effort="25"/>
    <dynamics damping="0.1"/>
  </joint>
  <link name="wrist">
    <inertial>
      <origin xyz="0 0.005 0.09"/>
      <mass value="1.8"/>
      <inertia ixx="0.005" iyy="0.005" izz="0.0023" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.08"/>
      <geometry><cylinder radius="0.05" length="0.16"/></geometry>
    </visual>
  </link>

  <joint name="wrist_pitch" type="revolute">
    <parent link="wrist"/>
    <child link="hand"/>
    <origin xyz="0 0 0.16"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.1" upper="2.1" velocity="3.0" effort="25"/>
    <dynamics damping="0.1"/>
  </joint>
  <link name="hand">
    <inertial>
      <origin xyz="0 0 0.03"/>
      <mass value="1.2"/>
      <inertia ixx="0.0014" iyy="0.0014" izz="0.0015" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.04"/>
      <geometry><cylinder radius="0.05" length="0.08"/></geometry>
    </visual>
  </link>

  <joint name="flange_roll" type="continuous">
    <parent link="hand"/>
    <child link="flange"/>
    <origin xyz="0 0 0.08"/>
    <axis xyz="0 0 1"/>
    <limit velocity="4.0" effort="10"/>
    <dynamics damping="0.02"/>
  </joint>
  <link name="flange">
    <inertial>
      <origin xyz="0.005 0 0.025"/>
      <mass value="1.0"/>
      <inertia ixx="0.0011" iyy="0.0011" izz="0.0018" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.025"/>
      <geometry><cylinder radius="0.06" length="0.05"/></geometry>
    </visual>
  </link>

  <joint name="tool_mount" type="fixed">
    <parent link="flange"/>
    <child link="tool"/>
    <origin xyz="0 0 0.08"/>
  </joint>
  <link name="tool"/>
</robot>
