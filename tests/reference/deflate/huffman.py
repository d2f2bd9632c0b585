"""deflate.md, "Predicted lengths"."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass
class Node:
    weight: int
    height: int = 0
    symbol: int | None = None
    parent: "Node | None" = None
    depth: int = 0

    def is_less(self, other: "Node") -> bool:
        return (self.weight, self.height) < (other.weight, other.height)


def huffman(counts: Sequence[int], longest: int) -> list[int]:
    merged = _merge(_leaves(counts))
    too_deep = 0
    for node in reversed(merged):
        assert node.parent
        too_deep += node.parent.depth == longest
        node.depth = min(node.parent.depth + 1, longest)
    leaves = [node for node in merged if node.symbol is not None]
    if too_deep:
        _repair(leaves, longest, too_deep)
    depths = {leaf.symbol: leaf.depth for leaf in leaves}
    return [depths.get(symbol, 0) for symbol in range(len(counts))]


def _leaves(counts: Sequence[int]) -> list[Node]:
    used = [symbol for symbol, count in enumerate(counts) if count]
    leaves = [Node(counts[symbol], symbol=symbol) for symbol in used]
    highest = max(used, default=-1)
    while len(leaves) < 2:
        if highest < 2:
            highest += 1
            leaves.append(Node(1, symbol=highest))
        else:
            leaves.append(Node(1, symbol=0))
    return leaves


def _merge(leaves: list[Node]) -> list[Node]:
    """Every node but the root, in the order in which they are given a parent."""
    heap = dict(enumerate(leaves, 1))

    def sink(place: int, node: Node) -> None:
        while 2 * place <= len(heap):
            child = 2 * place
            if child < len(heap) and not heap[child].is_less(heap[child + 1]):
                child += 1
            if not heap[child].is_less(node):
                break
            heap[place] = heap[child]
            place = child
        heap[place] = node

    for place in range(len(heap) // 2, 0, -1):
        sink(place, heap[place])
    merged = []
    while len(heap) > 1:
        first = heap[1]
        sink(1, heap.pop(len(heap)))
        second = heap[1]
        merged += [first, second]
        first.parent = second.parent = Node(first.weight + second.weight, max(first.height, second.height) + 1)
        sink(1, first.parent)
    return merged


def _repair(leaves: list[Node], longest: int, too_deep: int) -> None:
    tally = [sum(leaf.depth == n for leaf in leaves) for n in range(longest + 1)]
    while too_deep > 0:
        n = max(n for n in range(longest) if tally[n] > 0)
        tally[n] -= 1
        tally[n + 1] += 2
        tally[longest] -= 1
        too_deep -= 2
    for leaf in leaves:
        leaf.depth = max(n for n in range(longest + 1) if tally[n] > 0)
        tally[leaf.depth] -= 1
