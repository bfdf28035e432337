"""The share of a margin that a certified step keeps."""

from drmpc_ros.ambiguity.adaptive.learned_margin import KEPT

__all__ = ["KEPT"]
