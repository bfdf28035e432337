"""Start the controller and a simulated plant: ros2 launch drmpc_ros sim.launch.py config:=drone"""

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from drmpc_ros.config.launching import node_environment, node_parameters
from drmpc_ros.ros.processes import for_the_simulator
from launch import LaunchContext, LaunchDescription

# Each argument's default, and its description.
ARGUMENTS = {
    "config": ("demo", "A parameter file, or the name of a shipped configuration"),
    "namespace": ("", "For both nodes"),
}


def start(context: LaunchContext) -> list[Node]:
    config, namespace = (
        LaunchConfiguration(name).perform(context) for name in ("config", "namespace")
    )
    pushed = context.launch_configurations.get("ros_namespace", "")
    return [
        Node(
            package="drmpc_ros",
            executable=name,
            namespace=namespace,
            parameters=[for_the_simulator(node_parameters(config, name, namespace, pushed=pushed))],
            additional_env=node_environment(),
            output="screen",
            on_exit=Shutdown(),
        )
        for name in ("drmpc_controller", "drmpc_plant")
    ]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])
