"""Find blossoms, combs and their kin by Gaussian elimination modulo 2.

Half a sum of rules cuts a solution off if every edge is counted an even number of times, the limit
is odd, and the rules' slacks add up to less than 1 (Caprara, Fischetti and Letchford). The rules
enter a basis in the order of their slacks, and each that depends on earlier ones closes such a sum.

There are three kinds of rule: a node has two edges, no edge's share is negative, and a set has
fewer edges than nodes. The sets are stretches of a short tour, as most sets with little slack are.
"""

from collections.abc import Iterator

import numpy as np

from gpu_hdpso.certificates.cuts import Support

FEWEST_NODES = 6  # of a blossom
LONGEST_STRETCH = 40
MOST_SLACK = 0.3  # of a stretch
STRETCHES_A_NODE = 6
LEAST_VIOLATION = 0.05
MOST_SETS = 40  # of a sum
FEWEST_SUMS = 5  # that are wanted
NODES_A_SUM = 12  # for each one more


def odd_sums(support: Support) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the handles and sets of violated cuts. The nodes are numbered along the tour."""
    nodes, a, b, x = support
    if nodes < FEWEST_NODES:
        return
    alone = np.eye(nodes, dtype=bool)
    ends = alone[a] | alone[b]
    stretches, stretch_slacks = _stretches(support)
    sets = np.concatenate([ends, stretches])
    first_set = nodes + len(x)
    # Each rule is a column. Each edge has a row, and so has the parity of the limit.
    counted = np.hstack([ends, np.eye(len(x), dtype=bool), sets.T[a] & sets.T[b]])
    is_odd = np.concatenate([np.zeros(first_set, bool), sets.sum(axis=1) % 2 == 0])
    slacks = np.concatenate([np.zeros(nodes), x, 1 - x, stretch_slacks]).clip(0).round(6)

    order = slacks.argsort(kind="stable")
    basis, needs, closes = _eliminated(counted[:, order], is_odd[order])
    basis = order[basis]
    closing = order[closes]
    needs = needs[:, closes]
    violations = 1 - slacks[closing] - slacks[basis] @ needs
    sizes = (closing >= first_set) + needs[basis >= first_set].sum(axis=0)
    useful = np.flatnonzero((violations >= LEAST_VIOLATION) & (sizes <= MOST_SETS))
    in_handles = needs[basis < nodes].sum(axis=0)
    in_handles = np.minimum(in_handles, nodes - in_handles)
    # A small cut is likelier to be a facet, and costs the linear program less.
    strengths = violations[useful] / np.sqrt(sizes[useful] * (in_handles[useful] + 1))

    wanted = FEWEST_SUMS + nodes // NODES_A_SUM
    uses = np.zeros(len(sets), int)
    for chosen in useful[(-strengths).argsort(kind="stable")].tolist():
        is_summed = np.zeros(len(slacks), bool)
        is_summed[basis] = needs[:, chosen]
        is_summed[closing[chosen]] = True
        own = np.flatnonzero(is_summed[first_set:])
        if uses[own].sum() > len(own):  # a near copy of those before it
            continue
        uses[own] += 1
        yield is_summed[:nodes], sets[own]
        wanted -= 1
        if not wanted:
            return


def _stretches(support: Support) -> tuple[np.ndarray, np.ndarray]:
    """Give the stretches of three nodes or more that have the least slack, and their slacks."""
    nodes, a, b, x = support
    longest = min(LONGEST_STRETCH, nodes // 2)
    wraps = 2 * (b - a) > nodes
    starts = np.where(wraps, b, a)
    spans = np.where(wraps, nodes - (b - a), b - a)
    is_short = spans < longest
    # within[span, start] becomes the share of the edges within such a stretch.
    within = np.zeros((longest, nodes))
    within[spans[is_short], starts[is_short]] = x[is_short]
    within = within.cumsum(axis=0)
    following = (np.arange(nodes) + 1) % nodes
    for span in range(1, longest):
        within[span] += within[span - 1][following]

    slacks = (np.arange(longest)[:, None] - within).round(6)
    slacks[:2] = np.inf
    spans, starts = np.nonzero(slacks <= MOST_SLACK)
    kept = slacks[spans, starts].argsort(kind="stable")[: STRETCHES_A_NODE * nodes]
    spans = spans[kept]
    starts = starts[kept]
    stretches = (np.arange(nodes) - starts[:, None]) % nodes <= spans[:, None]
    return stretches, slacks[spans, starts]


def _eliminated(matrix: np.ndarray, is_odd: np.ndarray) -> tuple[np.ndarray, ...]:
    """Give the earliest columns that form a basis, which of them add up to each column, and whether
    that sum is odd together with the column."""
    rows: dict[int, int] = {}  # by bit length; the first column is the highest bit
    for row in _as_numbers(matrix):
        while row.bit_length() in rows:
            row ^= rows[row.bit_length()]
        if row:
            rows[row.bit_length()] = row

    leading_bits = 0

    def cleared(row: int) -> int:
        while row & leading_bits:
            row ^= rows[(row & leading_bits).bit_length()]
        return row

    lengths = sorted(rows)
    for length in lengths:
        rows[length] = cleared(rows[length])
        leading_bits |= 1 << length - 1
    parities = cleared(_as_numbers(is_odd[None])[0])

    size = -(-len(is_odd) // 8)
    reduced = [*(rows[length] for length in lengths), parities]
    packed = np.frombuffer(b"".join(row.to_bytes(size, "big") for row in reduced), np.uint8)
    flags = np.unpackbits(packed.reshape(-1, size), axis=1, count=len(is_odd)).view(bool)
    return 8 * size - np.array(lengths, int), flags[:-1], flags[-1]


def _as_numbers(matrix: np.ndarray) -> list[int]:
    """Python's integers add whole rows modulo 2 at once."""
    return [int.from_bytes(row.tobytes(), "big") for row in np.packbits(matrix, axis=1)]
