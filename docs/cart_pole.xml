<!-- A cart of 1 kg on a rail, with a pole of 0.2 kg and 0.6 m. The motor's control is in newtons. -->
<mujoco model="cart_pole">
  <option timestep="0.002" integrator="implicitfast"/>
  <default>
    <geom contype="0" conaffinity="0"/>
  </default>
  <worldbody>
    <geom name="rail" type="capsule" fromto="-1 0 0 1 0 0" size="0.01"/>
    <body name="cart">
      <joint name="cart" type="slide" axis="1 0 0" range="-1 1" damping="0.5"/>
      <geom type="box" size="0.1 0.05 0.04" mass="1"/>
      <body name="pole">
        <joint name="angle" type="hinge" axis="0 1 0" damping="0.002"/>
        <geom type="capsule" fromto="0 0 0 0 0 0.6" size="0.015" mass="0.2"/>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor name="force" joint="cart" ctrlrange="-20 20"/>
  </actuator>
</mujoco>
