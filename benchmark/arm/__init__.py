"""The shipped `arm` on MuJoCo, which reads the URDF by itself."""

SECTIONS = ["reach"]
