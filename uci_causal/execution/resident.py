"""The objects that a worker process has been sent, so that it unpacks each only once."""

import pickle
from typing import Any, NamedTuple


class Parcel(NamedTuple):
    token: str
    payload: bytes | None  # None: every worker holds the object already


KEPT: dict[str, Any] = {}  # until the sender lets go
_LATEST: dict[str, Any] = {}  # until another parcel arrives


def unpack(parcel: Parcel) -> Any:
    if parcel.payload is None:
        return KEPT[parcel.token]
    shared = _LATEST.get(parcel.token)
    if shared is None:
        _LATEST.clear()
        shared = _LATEST[parcel.token] = pickle.loads(parcel.payload)
    return shared
