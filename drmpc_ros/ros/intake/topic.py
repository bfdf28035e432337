"""One topic of the intake: its subscriptions, and the messages that wait for the executor."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription

from drmpc_ros.model.errors import SizeError
from drmpc_ros.ros.intake.taking import take
from drmpc_ros.ros.survival import describe

RELIABLE = ReliabilityPolicy.RELIABLE
BEST_EFFORT = ReliabilityPolicy.BEST_EFFORT
VOLATILE = DurabilityPolicy.VOLATILE
LATCHED = DurabilityPolicy.TRANSIENT_LOCAL
# The most bytes of a message that rclpy makes into Python objects, field by field.
MAX_BYTES = 1_000_000


@dataclass(frozen=True)
class Topic:
    """What to do with the messages of class `type` on the topic `name`.

    `decode` gets their bytes on the intake's thread, and must change nothing. On the executor,
    `deliver` gets its result, or `refuse` the text of what it raised. `depth` messages may wait.
    A `lossy` topic is heard as best effort, and never from before the start. On an `exclusive` one
    each message replaces the last, so a latched one that is older than that is dropped.
    """

    name: str
    type: Any
    decode: Callable[[memoryview], Any]
    deliver: Callable[[Any], None]
    refuse: Callable[[str], None]
    depth: int = 10
    lossy: bool = False
    exclusive: bool = False


def unpacked(raw: memoryview, kind: Any, what: str, most: int = MAX_BYTES) -> Any:
    """Return the message of class `kind`. Raises SizeError if it has over `most` bytes."""
    if len(raw) > most:
        raise SizeError(f"{what} is too large: it has {len(raw):,} bytes, past {most:,}.")
    return deserialize_message(bytes(raw), kind)


class _OffTheExecutor(CallbackGroup):
    """The executor does not even wait on these: a large message locks its reader for a while."""

    def can_execute(self, entity: object) -> bool:
        return False


class Feed:
    """Takes each message of `topic` once, from publishers of any kind.

    No one subscription hears both a latched and a volatile or best-effort publisher. So there is
    one for each kind that is seen, which also spares the others a warning about QoS.
    """

    def __init__(self, node: Node, topic: Topic) -> None:
        self._node = node
        self._topic = topic
        self._name = node.resolve_topic_name(topic.name)
        self.subscriptions: dict[tuple[Any, Any], Subscription] = {}
        self._waiting: deque[tuple[Callable[[Any], None], Any]] = deque(maxlen=topic.depth)
        self._seen: deque[int] = deque(maxlen=4 * topic.depth)
        self._subscribe(BEST_EFFORT if topic.lossy else RELIABLE, VOLATILE)

    def look(self) -> bool:
        """Subscribe to each new kind of publisher, and return whether there was one."""
        if self._topic.lossy:
            return False
        count = len(self.subscriptions)
        for publisher in self._node.get_publishers_info_by_topic(self._name):
            offer = publisher.qos_profile
            self._subscribe(
                BEST_EFFORT if offer.reliability == BEST_EFFORT else RELIABLE,
                LATCHED if offer.durability == LATCHED else VOLATILE,
            )
        return len(self.subscriptions) > count

    def collect(self) -> bool:
        """Take and decode what has come, in the order it was sent. Return whether any had."""
        found = []
        for (_, durability), subscription in self.subscriptions.items():
            for _ in range(self._topic.depth):
                if (taken := take(subscription)) is None:
                    break
                found.append((*taken, durability))
        for sent_at, raw, durability in sorted(found, key=lambda each: each[0]):
            older = durability == LATCHED and sent_at < max(self._seen, default=0)
            outdated = older and self._topic.exclusive
            if not (outdated or (sent_at and sent_at in self._seen)):
                self._seen.append(sent_at)
                self._waiting.append(self._decoded(raw))
        return bool(found)

    def hand_over(self) -> None:
        for _ in range(len(self._waiting)):
            receiver, content = self._waiting.popleft()
            receiver(content)

    def close(self) -> None:
        for subscription in self.subscriptions.values():
            self._node.destroy_subscription(subscription)

    def _decoded(self, raw: memoryview) -> tuple[Callable[[Any], None], Any]:
        try:
            return self._topic.deliver, self._topic.decode(raw)
        except Exception as error:
            return self._topic.refuse, describe(error)

    def _subscribe(self, reliability: Any, durability: Any) -> None:
        if (reliability, durability) not in self.subscriptions:
            topic = self._topic
            qos = QoSProfile(depth=topic.depth, reliability=reliability, durability=durability)
            new = self._node.create_subscription(
                topic.type, topic.name, lambda _: None, qos, callback_group=_OffTheExecutor()
            )
            # The intake's thread may be going through the old ones.
            self.subscriptions = self.subscriptions | {(reliability, durability): new}
