"""Small random networks, and their answers by enumeration."""

import numpy as np

from uci_causal.networks.network import Network
from uci_causal.networks.record import Fitted
from uci_causal.networks.states import States


def random_network(rng, names, levels=None):
    """The columns are in no causal order."""
    levels = levels or [tuple("abc"[: rng.integers(2, 4)]) for _ in names]
    place = rng.permutation(len(names))
    parents = [
        tuple(int(i) for i in rng.permutation(len(names)) if place[i] < place[child] and rng.random() < 0.5)
        for child in range(len(names))
    ]
    tables = [
        rng.dirichlet(np.ones(len(own)), [len(levels[i]) for i in causes])
        for own, causes in zip(levels, parents, strict=True)
    ]
    states = tuple(States(name, tuple(own)) for name, own in zip(names, levels, strict=True))
    return Network(Fitted(states, tuple(parents), tuple(tables)))


def joint(network):
    """With an axis for each column."""
    fitted = network._fitted
    operands = [part for pair in zip(fitted.tables, fitted.families, strict=True) for part in pair]
    return np.einsum(*operands, range(len(fitted.names)))


def with_gaps(frame, share, rng):
    return frame.mask(rng.random(frame.shape) < share)
