"""Start Nav2 with this controller: ros2 launch drmpc_ros nav2.launch.py map:=my_map.yaml

It runs one of Nav2's own launch files, or yours, as it stands, and starts our node where that file
would start `nav2_controller`. Every other argument, such as `params_file`, goes to that file.
"""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    SetLaunchConfiguration,
)
from launch.launch_description_sources import AnyLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions
from launch_ros.actions import Node, SetParameter
from nav2_common.launch import RewrittenYaml

from drmpc_ros.config.launching import node_environment, node_parameters
from launch import LaunchContext, LaunchDescription, LaunchDescriptionEntity

# Each argument's default, and its description.
ARGUMENTS = {
    "config": ("nav2", "The controller's parameter file, or the name of a shipped configuration"),
    "bringup": ("bringup_launch.py", "A launch file of nav2_bringup, or the path of your own"),
    "odom_topic": ("odom", "Where the odometry is"),
    "scan_topic": ("scan", "Where the lidar's scans are"),
}
# Milliseconds that the navigator waits for a goal to be accepted. Nav2's 20 are too few for Python
# to read a long path.
SERVER_TIMEOUT = 1000
CONTAINERS = LaunchDescription, IncludeLaunchDescription, GroupAction, OpaqueFunction

Entities = list[LaunchDescriptionEntity]


class Replacement:
    """Runs a launch description with our node in the place of Nav2's controller server."""

    def __init__(self, arguments: dict[str, str]) -> None:
        self._arguments = arguments
        self._done = False

    def within(self, entity: LaunchDescriptionEntity) -> LaunchDescriptionEntity:
        """Return what to run for `entity`. What it holds is looked at only as it is run."""
        return OpaqueFunction(function=self._visit, args=[entity])

    def require_done(self, context: LaunchContext) -> None:
        if not self._done:
            raise RuntimeError(
                f"{self._arguments['bringup']} started no node of nav2_controller that could be "
                "replaced. It must start Nav2's servers as processes when use_composition is False."
            )

    def _visit(self, context: LaunchContext, entity: LaunchDescriptionEntity) -> Entities:
        if isinstance(entity, CONTAINERS):
            return [self.within(each) for each in entity.visit(context) or ()]
        if not _is_controller_server(entity, context):
            return [entity]
        self._done = True
        return [self._controller(context), *_longer_server_timeout(context)]

    def _controller(self, context: LaunchContext) -> Node:
        given = context.launch_configurations
        # The lifecycle manager configures and activates the node.
        overrides = ["autostart=false"]
        if "loopback" in Path(self._arguments["bringup"]).name:
            # That simulator runs on the wall clock, and its /clock moves only ten times a second.
            overrides.append("use_sim_time=false")
        name = "controller_server"
        pushed = given.get("ros_namespace", "")
        return Node(
            package="drmpc_ros",
            executable="drmpc_controller",
            name=name,
            parameters=[node_parameters(self._arguments["config"], name, "", overrides, pushed)],
            additional_env=node_environment(),
            remappings=[
                ("state", self._arguments["odom_topic"]),
                ("scan", self._arguments["scan_topic"]),
                ("command", "cmd_vel_nav"),
                ("~/path", "local_plan"),
                ("/tf", "tf"),
                ("/tf_static", "tf_static"),
            ],
            ros_arguments=["--log-level", given.get("log_level", "info")],
            respawn=given.get("use_respawn", "").lower() == "true",
            respawn_delay=2.0,
            output="screen",
        )


def _is_controller_server(entity: LaunchDescriptionEntity, context: LaunchContext) -> bool:
    if not isinstance(entity, Node) or (
        entity.condition and not entity.condition.evaluate(context)
    ):
        return False
    package = normalize_to_list_of_substitutions(entity.node_package or "")
    return perform_substitutions(context, package) == "nav2_controller"


def _longer_server_timeout(context: LaunchContext) -> Entities:
    """Return what sets it for the servers that start next, whether their file has it or not."""
    key = "default_server_timeout"
    actions: Entities = [SetParameter(key, SERVER_TIMEOUT)]
    if file := context.launch_configurations.get("params_file"):
        rewritten = RewrittenYaml(file, {key: str(SERVER_TIMEOUT)}, convert_types=True)
        actions.append(SetLaunchConfiguration("params_file", rewritten))
    return actions


def start(context: LaunchContext) -> Entities:
    arguments = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    file = Path(arguments["bringup"])
    if not file.is_file():
        file = Path(get_package_share_directory("nav2_bringup"), "launch", file)
    if not file.is_file():
        raise RuntimeError(
            f"bringup is {arguments['bringup']}, which is neither a file nor one of nav2_bringup's."
        )
    # A Python node cannot be a component, and a container would load Nav2's own controller.
    nav2 = IncludeLaunchDescription(
        AnyLaunchDescriptionSource(str(file)), launch_arguments=[("use_composition", "False")]
    )
    replacement = Replacement(arguments)
    return [replacement.within(nav2), OpaqueFunction(function=replacement.require_done)]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])
