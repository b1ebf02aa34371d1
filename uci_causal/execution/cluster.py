"""Dask: send the data once to each worker, including any that joins or restarts later."""

import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from distributed import WorkerPlugin

from uci_causal.execution import resident


class _Delivery(WorkerPlugin):
    def __init__(self, parcel: resident.Parcel) -> None:
        self.name, self.payload = parcel

    def setup(self, worker: Any) -> None:
        resident.KEPT[self.name] = pickle.loads(self.payload or b"")

    def teardown(self, worker: Any) -> None:
        resident.KEPT.pop(self.name, None)


@contextmanager
def kept_on_workers(client: Any, parcel: resident.Parcel) -> Iterator[resident.Parcel]:
    """Yield an empty parcel that stands for `parcel` on every worker of the cluster."""
    client.register_plugin(_Delivery(parcel))
    try:
        yield resident.Parcel(parcel.token, None)
    finally:
        client.unregister_worker_plugin(parcel.token)
