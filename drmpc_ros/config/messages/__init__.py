"""Which message each topic carries, as far as that is known without ROS."""
