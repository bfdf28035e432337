"""The actions that Nav2 and MoveIt call. The goals and their supervisor need no ROS."""
