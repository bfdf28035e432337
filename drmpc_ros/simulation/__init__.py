"""Closed loops without ROS."""
