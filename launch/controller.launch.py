"""Start the controller alone: ros2 launch drmpc_ros controller.launch.py config:=robot.yaml"""

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from drmpc_ros.config.launching import node_environment, node_parameters
from launch import LaunchContext, LaunchDescription

# Each argument's default, and its description.
ARGUMENTS = {
    "config": ("demo", "A parameter file, or the name of a shipped configuration"),
    "namespace": ("", "For all its topics"),
    "use_sim_time": ("", "true to follow /clock; empty to do as the configuration says"),
    "state_topic": ("state", "Your name for state"),
    "disturbance_topic": ("disturbance", "Your name for disturbance"),
    "reference_topic": ("reference", "Your name for reference"),
    "forecast_topic": ("forecast", "Your name for forecast"),
    "scan_topic": ("scan", "Your name for scan"),
    "tracks_topic": ("tracks", "Your name for tracks"),
    "command_topic": ("command", "Your name for command"),
}
TOPICS = [name.removesuffix("_topic") for name in ARGUMENTS if name.endswith("_topic")]


def start(context: LaunchContext) -> list[Node]:
    config, namespace, sim_time = (
        LaunchConfiguration(name).perform(context)
        for name in ("config", "namespace", "use_sim_time")
    )
    overrides = [f"use_sim_time={sim_time}"] if sim_time else []
    pushed = context.launch_configurations.get("ros_namespace", "")
    controller = Node(
        package="drmpc_ros",
        executable="drmpc_controller",
        namespace=namespace,
        parameters=[node_parameters(config, "drmpc_controller", namespace, overrides, pushed)],
        additional_env=node_environment(),
        remappings=[(topic, LaunchConfiguration(f"{topic}_topic")) for topic in TOPICS],
        output="screen",
        on_exit=Shutdown(),
    )
    return [controller]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])
