"""Where lanes that part at a branch meet again."""


def post_dominators(successors):
    """Each node's immediate one, by Cooper, Harvey and Kennedy's iteration. The exit is the node
    after the last, and is also the answer for a node that never reaches it."""
    end = len(successors)
    order = _postorder_from_exit(successors)
    rank = {node: index for index, node in enumerate(order)}
    dominator = {end: end}

    def common(a, b):
        while a != b:
            a, b = (dominator[a], b) if rank[a] < rank[b] else (a, dominator[b])
        return a

    changed = True
    while changed:
        changed = False
        for node in reversed(order[:-1]):
            known = [after for after in successors[node] if after in dominator]
            found = common(known[0], known[-1])
            changed |= dominator.get(node) != found
            dominator[node] = found
    return [dominator.get(node, end) for node in range(end)]


def _postorder_from_exit(successors):
    end = len(successors)
    predecessors = [[] for _ in range(end + 1)]
    for node, following in enumerate(successors):
        for after in following:
            predecessors[after].append(node)
    order = []
    seen = {end}
    stack = [end]
    while stack:
        waiting = predecessors[stack[-1]]
        if not waiting:
            order.append(stack.pop())
        elif (node := waiting.pop()) not in seen:
            seen.add(node)
            stack.append(node)
    return order
