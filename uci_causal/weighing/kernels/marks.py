"""Which arrows of a DAG all equivalent DAGs share: Chickering's (1995) labelling."""

from uci_causal.compiled import Array, entry

REVERSIBLE, COMPELLED = 1, 2


@entry
def label_arrows(
    parents: Array, orders: Array, banned: Array, place: Array, seen: Array, labels: Array
) -> None:
    """`parents[s, y]`, padded with -1, belongs to DAG s, whose columns `orders[s]` lists causes first.

    An arrow whose reverse is banned counts as compelled. `seen` starts as zeros.
    """
    width = parents.shape[2]
    for s in range(len(orders)):
        for i in range(orders.shape[1]):
            y = orders[s, i]
            place[y], own, n, x = i, parents[s, y], 0, -1
            while n < width and own[n] >= 0:
                x = own[n] if x < 0 or place[own[n]] > place[x] else x  # the latest parent
                n += 1
            if n == 0:
                continue
            shared = n_compelled = 0
            for k in range(width):
                if parents[s, x, k] >= 0:
                    seen[parents[s, x, k]] = labels[s, x, k]
                    n_compelled += labels[s, x, k] == COMPELLED
            for k in range(n):
                shared += seen[own[k]] > 0
                n_compelled -= seen[own[k]] == COMPELLED
            forced = n_compelled > 0 or shared < n - 1  # a chain through x, or a collider
            for k in range(n):
                compelled = forced or seen[own[k]] == COMPELLED or banned[y, own[k]]
                labels[s, y, k] = COMPELLED if compelled else REVERSIBLE
            for k in range(width):
                if parents[s, x, k] >= 0:
                    seen[parents[s, x, k]] = 0
