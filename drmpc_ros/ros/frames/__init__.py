"""Where the frames of messages lie in the model's. Only `tf` needs ROS."""
