"""Start the controller alone: ros2 launch drmpc_ros controller.launch.py config:=robot.yaml"""

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from drmpc_ros.config.launching import node_environment, node_parameters
from launch import LaunchContext, LaunchDescription

TOPICS = "state", "disturbance", "reference", "command"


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
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "config",
                default_value="demo",
                description="A parameter file, or the name of a shipped configuration",
            ),
            DeclareLaunchArgument("namespace", default_value="", description="For all its topics"),
            DeclareLaunchArgument(
                "use_sim_time",
                default_value="",
                description="true to follow /clock; empty to do as the configuration says",
            ),
            *(
                DeclareLaunchArgument(
                    f"{topic}_topic", default_value=topic, description=f"Your name for {topic}"
                )
                for topic in TOPICS
            ),
            OpaqueFunction(function=start),
        ]
    )
