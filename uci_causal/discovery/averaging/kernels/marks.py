"""Which arrows of a DAG all equivalent DAGs share: Chickering's (1995) labelling."""

from uci_causal.compiled import Array, entry
from uci_causal.discovery.averaging.kernels.space import SLOTS

REVERSIBLE = 1
COMPELLED = 2


@entry
def count_marks(
    masks: Array, orders: Array, possible: Array, n_required: int, known: Array, scratch: Array, counts: Array
) -> None:
    """Add up `counts[y, k, label]` for the arrow from `possible[y, k]` to y.

    `possible[y]` has `n_required` places for y's required parents, and then its candidates. DAG s has
    `masks[s]`, and `orders[s]` lists its columns causes first. An arrow a → b counts as compelled if
    `known[a, b]`. `scratch[y]` holds y's place, a mark, its number of parents, and each one's k and label.
    """
    place = 0
    seen = 1
    sizes = 2
    slots = 3
    labels = 3 + possible.shape[1]
    for s in range(len(orders)):
        for i in range(orders.shape[1]):
            y = orders[s, i]
            child = scratch[y]
            n = 0
            x = -1
            for k in range(possible.shape[1]):
                if possible[y, k] >= 0 and (
                    k < n_required or masks[s, y] >> (SLOTS - 1 - k + n_required) & 1
                ):
                    child[slots + n] = k
                    n = n + 1
                    if x < 0 or scratch[possible[y, k], place] > scratch[x, place]:
                        x = possible[y, k]  # the latest parent
            child[place] = i
            child[sizes] = n
            if n == 0:
                continue
            its = scratch[x]
            shared = 0
            n_compelled = 0
            for j in range(its[sizes]):
                scratch[possible[x, its[slots + j]], seen] = its[labels + j]
                n_compelled += its[labels + j] == COMPELLED
            for j in range(n):
                mark = scratch[possible[y, child[slots + j]], seen]
                shared += mark > 0
                n_compelled -= mark == COMPELLED
            forced = n_compelled > 0 or shared < n - 1  # a chain through x, or a collider
            for j in range(n):
                parent = possible[y, child[slots + j]]
                compelled = forced or scratch[parent, seen] == COMPELLED or known[parent, y]
                child[labels + j] = COMPELLED if compelled else REVERSIBLE
                counts[y, child[slots + j], child[labels + j]] += 1
            for j in range(its[sizes]):
                scratch[possible[x, its[slots + j]], seen] = 0
