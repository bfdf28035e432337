"""A fixed-base robot: its URDF, its rigid-body dynamics, and the system that they make."""
