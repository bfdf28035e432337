"""The control step and what feeds it. Nothing here knows of ROS."""
