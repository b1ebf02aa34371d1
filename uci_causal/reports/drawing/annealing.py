"""Nodes are placed by simulated annealing, after Davidson and Harel (1996), but in rows."""

import math
from typing import NamedTuple

from uci_causal.compiled import Array, entry, inlined, kernel

# The costs of a layout's faults, against 1 for two lines that cross. They were chosen by eye.
_OVERLAP = 100.0  # two boxes
_HIT = 12.0  # a line through a box
_SHORT = 6.0  # a line with no room for its arrowhead and its label
_UPWARD = 3.5  # an arrow that does not point down the page; twice that if it points up
_NARROW = 4.0  # two lines that meet or cross at a narrow angle
_LENGTH = 0.5  # a line of the ideal length; the cost grows with the square
_CROWDING = 0.35  # two nodes at the ideal length from each other
_IDEAL_LENGTH = 130.0
_NARROW_TANGENT = 0.4  # of 22 degrees
_CLEARANCE = 7.0  # between a box and a line that passes it, and half of that between two boxes
_HOT = 4.0  # the temperatures, in units of cost
_COLD = 0.2
_MOVES_IN_A_ROW = 8  # of one node, whose cost is then known


class Problem(NamedTuple):
    """The boxes that can move come first."""

    half_width: Array  # by box
    half_height: Array
    first_row: Array  # by box that can move: the rows of its band
    last_row: Array
    row_y: Array
    ends: Array  # [line, 2]
    room: Array  # by line: the length that it needs between its boxes
    is_arrow: Array
    weight: Array  # by line: how much its length and crossings count
    width: float


class State(NamedTuple):
    x: Array  # by box
    y: Array
    row: Array


@inlined
def _passes_through(problem: Problem, state: State, a: int, b: int, box: int) -> bool:
    """Whether the line from a to b meets the box: no axis separates the two."""
    if box == a or box == b:  # noqa: SIM109
        return False
    half_x = (state.x[b] - state.x[a]) / 2
    half_y = (state.y[b] - state.y[a]) / 2
    off_x = state.x[a] + half_x - state.x[box]
    off_y = state.y[a] + half_y - state.y[box]
    reach_x = problem.half_width[box] + _CLEARANCE
    reach_y = problem.half_height[box] + _CLEARANCE
    if abs(off_x) > reach_x + abs(half_x) or abs(off_y) > reach_y + abs(half_y):
        return False
    return bool(abs(half_x * off_y - half_y * off_x) <= reach_x * abs(half_y) + reach_y * abs(half_x))


@inlined
def _turn(state: State, a: int, b: int, c: int) -> float:
    """Its sign tells on which side of the line from a to b the point c lies."""
    x = state.x
    y = state.y
    return float((x[b] - x[a]) * (y[c] - y[a]) - (y[b] - y[a]) * (x[c] - x[a]))


@inlined
def _meeting_cost(state: State, a: int, b: int, c: int, d: int) -> float:
    """Of the lines from a to b and from c to d."""
    one_x = state.x[b] - state.x[a]
    one_y = state.y[b] - state.y[a]
    other_x = state.x[d] - state.x[c]
    other_y = state.y[d] - state.y[c]
    along = one_x * other_x + one_y * other_y
    cost = 0.0
    if a == c or b == d:
        if along <= 0:
            return 0.0
    elif a == d or b == c:
        if along >= 0:
            return 0.0
    elif (
        _turn(state, a, b, c) * _turn(state, a, b, d) > 0 or _turn(state, c, d, a) * _turn(state, c, d, b) > 0
    ):
        return 0.0
    else:
        cost = 1.0
    across = abs(one_x * other_y - one_y * other_x)
    if across > _NARROW_TANGENT * abs(along):
        return cost
    return float(cost + _NARROW * (1 - across / (_NARROW_TANGENT * abs(along) + 1e-9)))


@inlined
def _line_cost(problem: Problem, state: State, line: int) -> float:
    a = problem.ends[line, 0]
    b = problem.ends[line, 1]
    across = abs(state.x[b] - state.x[a]) + 1e-9
    down = state.y[b] - state.y[a]
    length = math.sqrt(across**2 + down**2)
    cost = _LENGTH * (length / _IDEAL_LENGTH) ** 2
    for other in range(len(problem.ends)):
        if other != line:
            meeting = _meeting_cost(state, a, b, problem.ends[other, 0], problem.ends[other, 1])
            cost += problem.weight[other] * meeting
    cost *= problem.weight[line]
    visible = 1.0
    for end in (a, b):
        visible -= min(problem.half_width[end] / across, problem.half_height[end] / (abs(down) + 1e-9))
    if visible * length < problem.room[line]:
        cost += _SHORT * (1.5 - max(visible, 0.0) * length / problem.room[line])
    if problem.is_arrow[line] and down <= 0:
        cost += 2 * _UPWARD if down < 0 else _UPWARD
    for box in range(len(state.x)):
        cost += _HIT * _passes_through(problem, state, a, b, box)
    return float(cost)


@kernel
def _node_cost(problem: Problem, state: State, node: int, limit: float) -> float:
    """All the costs that depend on where this node is. The sum stops once it is past the limit."""
    cost = (state.x[node] / problem.width - 0.5) ** 2  # this centres the drawing
    for box in range(len(state.x)):
        if box == node:
            continue
        across = abs(state.x[box] - state.x[node])
        down = abs(state.y[box] - state.y[node])
        overlap = problem.half_width[box] + problem.half_width[node] + 2 * _CLEARANCE - across
        if overlap > 0 and down < problem.half_height[box] + problem.half_height[node]:
            cost += _OVERLAP * (0.2 + overlap / _IDEAL_LENGTH)
        if box < len(state.row):
            cost += _CROWDING * _IDEAL_LENGTH**2 / (across**2 + down**2 + 2500)
    for line in range(len(problem.ends)):
        if cost > limit:
            break
        a = problem.ends[line, 0]
        b = problem.ends[line, 1]
        if a == node or b == node:
            cost += _line_cost(problem, state, line)
        else:
            cost += _HIT * _passes_through(problem, state, a, b, node)
    return float(cost)


@inlined
def _put(problem: Problem, state: State, node: int, x: float, row: int) -> None:
    margin = problem.half_width[node] + 2 * _CLEARANCE
    state.x[node] = min(max(x, margin), problem.width - margin)
    state.row[node] = min(max(row, problem.first_row[node]), problem.last_row[node])
    state.y[node] = problem.row_y[state.row[node]]


@kernel
def _try_swap(problem: Problem, state: State, node: int, other: int, limit: float) -> None:
    if problem.first_row[other] != problem.first_row[node]:
        return
    limit += _node_cost(problem, state, other, math.inf)
    x = state.x[node]
    row = state.row[node]
    other_x = state.x[other]
    other_row = state.row[other]
    _put(problem, state, node, other_x, other_row)
    _put(problem, state, other, x, row)
    limit -= _node_cost(problem, state, node, limit)
    if _node_cost(problem, state, other, limit) > limit:
        _put(problem, state, node, x, row)
        _put(problem, state, other, other_x, other_row)


@entry
def anneal(problem: Problem, state: State, draws: Array) -> float:
    """Try a move for each row of `draws`, which holds four uniform numbers. Returns the layout's cost.

    A move swaps a node with another, takes it anywhere in its band, or shifts it a little.
    """
    n_nodes = len(state.row)
    known_cost = 0.0
    for step in range(len(draws)):
        progress = step / len(draws)
        temperature = _HOT * (_COLD / _HOT) ** progress if progress < 0.93 else 0.0
        node = step // _MOVES_IN_A_ROW % n_nodes
        if step % _MOVES_IN_A_ROW == 0:
            known_cost = _node_cost(problem, state, node, math.inf)
        limit = known_cost - temperature * math.log(1 - draws[step, 3])  # Metropolis's rule
        kind = draws[step, 0]
        sideways = draws[step, 1]
        vertical = draws[step, 2]
        x = state.x[node]
        row = state.row[node]
        if kind < 0.12:
            _try_swap(problem, state, node, int(sideways * n_nodes), limit)
            known_cost = _node_cost(problem, state, node, math.inf)
            continue
        if kind < 0.55:
            n_rows = problem.last_row[node] - problem.first_row[node] + 1
            new_row = problem.first_row[node] + int(vertical * n_rows)
            _put(problem, state, node, sideways * problem.width, new_row)
        else:
            shift = (sideways - 0.5) * _IDEAL_LENGTH * (1.7 - 1.4 * progress)
            _put(problem, state, node, x + shift, row + (vertical > 0.75) - (vertical < 0.25))
        cost = _node_cost(problem, state, node, limit)
        if cost > limit:
            _put(problem, state, node, x, row)
        else:
            known_cost = cost
    total = 0.0
    for node in range(n_nodes):
        total += _node_cost(problem, state, node, math.inf)
    return total
