"""Which arrows of a DAG all equivalent DAGs share: Chickering's (1995) labelling."""

from uci_causal.compiled import Array, entry
from uci_causal.weighing.kernels.space import SLOTS

REVERSIBLE, COMPELLED = 1, 2


@entry
def count_marks(
    masks: Array, orders: Array, possible: Array, n_required: int, told: Array, scratch: Array, counts: Array
) -> None:
    """Add up `counts[y, k, label]` for the arrow from `possible[y, k]` to y.

    `possible[y]` has `n_required` places for y's required parents, and then its candidates. DAG s has
    `masks[s]`, and `orders[s]` lists its columns causes first. An arrow a → b counts as compelled if
    `told[a, b]`. `scratch[y]` holds y's place, a mark, its number of parents, and each one's k and label.
    """
    place, seen, sizes, slots, labels = 0, 1, 2, 3, 3 + possible.shape[1]
    for s in range(len(orders)):
        for i in range(orders.shape[1]):
            y = orders[s, i]
            own, n, x = scratch[y], 0, -1
            for k in range(possible.shape[1]):
                if possible[y, k] >= 0 and (
                    k < n_required or masks[s, y] >> (SLOTS - 1 - k + n_required) & 1
                ):
                    own[slots + n], n = k, n + 1
                    if x < 0 or scratch[possible[y, k], place] > scratch[x, place]:
                        x = possible[y, k]  # the latest parent
            own[place], own[sizes] = i, n
            if n == 0:
                continue
            its, shared, n_compelled = scratch[x], 0, 0
            for j in range(its[sizes]):
                scratch[possible[x, its[slots + j]], seen] = its[labels + j]
                n_compelled += its[labels + j] == COMPELLED
            for j in range(n):
                mark = scratch[possible[y, own[slots + j]], seen]
                shared += mark > 0
                n_compelled -= mark == COMPELLED
            forced = n_compelled > 0 or shared < n - 1  # a chain through x, or a collider
            for j in range(n):
                parent = possible[y, own[slots + j]]
                compelled = forced or scratch[parent, seen] == COMPELLED or told[parent, y]
                own[labels + j] = COMPELLED if compelled else REVERSIBLE
                counts[y, own[slots + j], own[labels + j]] += 1
            for j in range(its[sizes]):
                scratch[possible[x, its[slots + j]], seen] = 0
