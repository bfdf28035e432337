"""Shipped configurations on a MuJoCo quadrotor, which shares nothing with their models."""
