<!-- A quadrotor of 0.9 kg, with a battery off its centre and motors that lag by 30 ms. -->
<mujoco model="quadrotor">
  <option timestep="0.005" density="1.2" viscosity="1.8e-5"/>
  <default>
    <general ctrlrange="0 6" ctrllimited="true" dyntype="filter" dynprm="0.03"/>
    <geom contype="0" conaffinity="0"/>
  </default>
  <worldbody>
    <body name="frame">
      <freejoint/>
      <geom type="box" size="0.07 0.05 0.03" mass="0.4"/>
      <geom type="box" size="0.05 0.02 0.015" pos="0.01 0 -0.045" mass="0.22"/>
      <geom type="cylinder" size="0.1 0.01" pos="0.12 0.12 0.02" mass="0.07"/>
      <geom type="cylinder" size="0.1 0.01" pos="-0.12 0.12 0.02" mass="0.07"/>
      <geom type="cylinder" size="0.1 0.01" pos="-0.12 -0.12 0.02" mass="0.07"/>
      <geom type="cylinder" size="0.1 0.01" pos="0.12 -0.12 0.02" mass="0.07"/>
      <site name="front_left" pos="0.12 0.12 0.02"/>
      <site name="rear_left" pos="-0.12 0.12 0.02"/>
      <site name="rear_right" pos="-0.12 -0.12 0.02"/>
      <site name="front_right" pos="0.12 -0.12 0.02"/>
    </body>
  </worldbody>
  <actuator>
    <general site="front_left" gear="0 0 1 0 0 0.015"/>
    <general site="rear_left" gear="0 0 1 0 0 -0.015"/>
    <general site="rear_right" gear="0 0 1 0 0 0.015"/>
    <general site="front_right" gear="0 0 1 0 0 -0.015"/>
  </actuator>
</mujoco>
