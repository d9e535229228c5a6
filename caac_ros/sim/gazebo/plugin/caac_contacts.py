"""Hears Gazebo's contact sensors.

Harmonic's Python bindings give no access to contacts, and conda-forge has none for its transport.
The transport's C interface hands over each message as Protocol Buffers' bytes.
"""

import ctypes
from collections import deque
from collections.abc import Iterator
from typing import Any

_CALLBACK = ctypes.CFUNCTYPE(
    None, ctypes.c_void_p, ctypes.c_size_t, ctypes.c_char_p, ctypes.c_void_p
)
# Field numbers in gz.msgs: Contacts, Contact, Header, Time and Entity.
_CONTACT, _HEADER, _COLLISIONS, _STAMP, _SEC, _NSEC, _NAME = 2, 1, (2, 3), 1, 1, 2, 3
_VARINT, _FIXED_SIZES = 0, {1: 8, 5: 4}


class ContactListener:
    def __init__(self, topic: str) -> None:
        self._heard: deque[bytes] = deque()
        self._callback = _CALLBACK(
            lambda data, size, kind, user: self._heard.append(ctypes.string_at(data, size))
        )
        transport = ctypes.CDLL("libgz-transport13.so.13")
        transport.gzTransportNodeCreate.restype = ctypes.c_void_p
        node = ctypes.c_void_p(transport.gzTransportNodeCreate(None))
        if transport.gzTransportSubscribe(node, topic.encode(), self._callback, None):
            raise OSError(f"cannot subscribe to {topic}")

    def take(self) -> list[tuple[int, str, str]]:
        """Each contact since the last call: its time in ns, and the two collisions' names."""
        heard = [self._heard.popleft() for _ in range(len(self._heard))]
        return [contact for message in heard for contact in read_contacts(message)]


def read_contacts(message: bytes) -> Iterator[tuple[int, str, str]]:
    for number, value in _fields(message):
        if number == _CONTACT:
            contact = dict(_fields(value))
            stamp = dict(_fields(dict(_fields(contact[_HEADER]))[_STAMP]))
            first, second = (dict(_fields(contact[n]))[_NAME].decode() for n in _COLLISIONS)
            yield stamp.get(_SEC, 0) * 10**9 + stamp.get(_NSEC, 0), first, second


def _fields(data: bytes) -> Iterator[tuple[int, Any]]:
    at = 0
    while at < len(data):
        key, at = _varint(data, at)
        number, kind = divmod(key, 8)
        value, at = (_FIXED_SIZES[kind], at) if kind in _FIXED_SIZES else _varint(data, at)
        if kind == _VARINT:
            yield number, value
        else:
            yield number, data[at : at + value]
            at += value


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = shift = 0
    while data[at] & 0x80:
        value, shift, at = value | (data[at] & 0x7F) << shift, shift + 7, at + 1
    return value | data[at] << shift, at + 1
