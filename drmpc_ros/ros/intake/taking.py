"""Take a message's bytes from a subscription, without holding Python's interpreter lock.

rclpy holds that lock while it copies a message, which stops every thread for most of a second if
the message has a million points. A call through ctypes releases it. So this calls rcl's C
function itself, on the same subscription.
"""

import ctypes
import weakref
from ctypes import POINTER, byref, c_int32, c_int64, c_size_t, c_ubyte, c_void_p

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.subscription import Subscription


class _Allocator(ctypes.Structure):
    """`rcutils_allocator_t`: four functions and their state."""

    _fields_ = (("pointers", c_void_p * 5),)


class _Bytes(ctypes.Structure):
    """`rcutils_uint8_array_t`, which is what a serialized message is."""

    _fields_ = (
        ("buffer", c_void_p),
        ("length", c_size_t),
        ("capacity", c_size_t),
        ("allocator", _Allocator),
    )


class _Info(ctypes.Structure):
    """`rmw_message_info_t`, with room for the later fields, which differ between releases."""

    _fields_ = (("source_timestamp", c_int64), ("rest", c_ubyte * 256))


# A symbol is also looked for in the libraries that rclpy's own has loaded.
_rcl = ctypes.CDLL(rclpy_implementation.__file__)
_rcl.rcutils_get_default_allocator.restype = _Allocator
_rcl.rcl_take_serialized_message.argtypes = c_void_p, POINTER(_Bytes), POINTER(_Info), c_void_p
_rcl.rcl_take_serialized_message.restype = c_int32


def take(subscription: Subscription) -> tuple[int, memoryview] | None:
    """Return when the next message was sent, in nanoseconds, and its bytes. None if none waits."""
    message = _Bytes(allocator=_rcl.rcutils_get_default_allocator())
    info = _Info()
    with subscription.handle:
        failed = _rcl.rcl_take_serialized_message(subscription.handle.pointer, message, info, None)
    if failed or not message.buffer:
        _rcl.rcutils_uint8_array_fini(byref(message))
        _rcl.rcutils_reset_error()
        return None
    content = (c_ubyte * message.length).from_address(message.buffer)
    # The buffer lives as long as any view of it.
    weakref.finalize(content, _rcl.rcutils_uint8_array_fini, byref(message)).atexit = False
    return info.source_timestamp, memoryview(content).cast("B")
