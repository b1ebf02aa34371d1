"""Dask: send the data once to each worker, including any that joins or restarts later."""

import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import joblib
from distributed import Client, WorkerPlugin

from uci_causal.errors import InputError
from uci_causal.execution.workers import KEPT, Parcel

_PATIENCE = 10  # seconds


class _Delivery(WorkerPlugin):  # type: ignore[misc]
    def __init__(self, parcel: Parcel) -> None:
        self.name, self.payload = parcel

    def setup(self, worker: Any) -> None:
        KEPT[self.name] = pickle.loads(self.payload or b"")

    def teardown(self, worker: Any) -> None:
        KEPT.pop(self.name, None)


@contextmanager
def kept_on_workers(client: Any, parcel: Parcel, shared: Any) -> Iterator[Parcel]:
    """Yield an empty parcel that stands, on every worker, for `parcel` and the `shared` that it holds."""
    client.register_plugin(_Delivery(parcel))
    # While the cluster has a single thread, joblib runs the tasks in this process.
    KEPT[parcel.token] = shared
    try:
        yield Parcel(parcel.token, None)
    finally:
        KEPT.pop(parcel.token, None)
        client.unregister_worker_plugin(parcel.token)


@contextmanager
def connected(address: str) -> Iterator[None]:
    """Make the cluster at `address` joblib's backend."""
    try:
        client = Client(address, timeout=_PATIENCE)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address!r} ({error}). Check the address.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise InputError(f"The Dask scheduler at {address!r} has no workers. Start some first.") from None
        with joblib.parallel_config(backend="dask"):
            yield
