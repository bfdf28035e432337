"""The local costmap that the rest of Nav2 expects of a controller server. `grid` needs no ROS."""
