"""Supports by brute force, and a checker of proofs. Shares no code with the product.

A ground program is a set of input facts and a dict from each head to its bodies, which are tuples
with repeats. Facts are any hashable values. A proof is a list of (fact, rule, children), with the
root first, None as a leaf's rule, and indexes as children.
"""

from functools import cache
from itertools import combinations, product

CLASSES = ("unambiguous", "any", "non-recursive", "minimal-depth")


def least_depths(inputs, bodies):
    """The least tree depth of each fact that the inputs derive."""
    depths = dict.fromkeys(inputs, 0)
    depth = 0
    while new := [
        head
        for head in bodies
        if head not in depths and any(all(f in depths for f in body) for body in bodies[head])
    ]:
        depth += 1
        depths.update(dict.fromkeys(new, depth))
    return depths


def derives(inputs, bodies, goal):
    return goal in least_depths(inputs, bodies)


def supports(inputs, bodies, goal, trees="unambiguous"):
    """The goal's supports over a class of tree, as a set of frozensets."""
    inputs = frozenset(inputs)
    if not derives(inputs, bodies, goal):
        return set()
    if trees == "unambiguous":
        return _unambiguous(inputs, bodies, goal)
    if trees == "non-recursive":
        return _non_recursive(inputs, bodies, goal)
    depth = {"any": None, "minimal-depth": least_depths(inputs, bodies)[goal]}[trees]
    return _no_deeper_than(inputs, bodies, depth)[goal]


def minimal(family):
    return {support for support in family if not any(other < support for other in family)}


def fewest_leaves(inputs, bodies, goal, trees="unambiguous"):
    """The least number of leaves of a tree, each counted as often as it occurs."""
    depth = least_depths(inputs, bodies)[goal] if trees == "minimal-depth" else len(bodies)
    fewest = dict.fromkeys(inputs, 1)
    for _ in range(depth):
        shallower = dict(fewest)
        for head in bodies:
            for body in bodies[head]:
                if all(fact in shallower for fact in body):
                    leaves = sum(shallower[fact] for fact in body)
                    fewest[head] = min(leaves, fewest.get(head, leaves))
    return fewest[goal]


def count_leaves(proof):
    counts = {}
    for index in _children_first(proof):
        _, rule, children = proof[index]
        counts[index] = 1 if rule is None else sum(counts[child] for child in children)
    return counts[0]


def essential(inputs, bodies, goal):
    return {fact for fact in inputs if not derives(set(inputs) - {fact}, bodies, goal)}


def smallest_cut_size(inputs, bodies, goal, removable):
    """How many of `removable` must go to end the goal, or None if no number is enough."""
    for size in range(len(removable) + 1):
        for cut in combinations(removable, size):
            if not derives(set(inputs) - set(cut), bodies, goal):
                return size
    return None


def check_proof(proof, inputs, bodies, goal, trees="unambiguous"):
    """Assert that this is a proof tree of the goal, of this class, and return its leaves."""
    assert proof[0][0] == goal, "the root is not the goal"
    order = _children_first(proof)
    assert len(order) == len(proof), "a node is not below the root"
    depth, shapes, shape = {}, {}, {}
    for index in order:
        fact, rule, children = proof[index]
        body = tuple(proof[child][0] for child in children)
        if rule is None:
            assert fact in inputs and not children, f"{fact} is no leaf"
        else:
            assert body in bodies.get(fact, ()), f"{fact} does not follow from {body}"
        depth[index] = 0 if rule is None else 1 + max((depth[c] for c in children), default=0)
        shape[index] = shapes.setdefault(
            (fact, rule is None, tuple(shape[child] for child in children)), len(shapes)
        )
    each_fact_once = len({node[0] for node in proof}) == len(shapes)
    if trees == "unambiguous":
        assert each_fact_once, "a fact is proved in two ways"
    elif trees == "non-recursive" and not each_fact_once:
        below = {}
        for index in order:
            fact, _, children = proof[index]
            below[index] = set().union(*(below[child] for child in children))
            assert fact not in below[index], f"{fact} is its own descendant"
            below[index].add(fact)
    elif trees == "minimal-depth":
        assert depth[0] == least_depths(inputs, bodies)[goal], "a shallower tree exists"
    return frozenset(fact for fact, rule, _ in proof if rule is None)


def _children_first(proof):
    order, finished, path = [], set(), {0}
    stack = [(0, iter(proof[0][2]))]
    while stack:
        index, children = stack[-1]
        child = next(children, None)
        if child is None:
            stack.pop()
            path.remove(index)
            finished.add(index)
            order.append(index)
        elif child not in finished:
            assert child not in path, "the proof has a cycle"
            path.add(child)
            stack.append((child, iter(proof[child][2])))
    return order


def _unions(families):
    return {frozenset().union(*sets) for sets in product(*families)}


def _no_deeper_than(inputs, bodies, depth):
    """Each fact's supports by trees of at most this depth, or of any for None."""
    families = {fact: {frozenset([fact])} for fact in inputs}
    while depth != 0:
        deeper = {fact: set(family) for fact, family in families.items()}
        for head in bodies:
            for body in bodies[head]:
                sets = _unions(families.get(fact, ()) for fact in body)
                deeper.setdefault(head, set()).update(sets)
        if deeper == families:
            break
        families = deeper
        depth = None if depth is None else depth - 1
    return families


def _non_recursive(inputs, bodies, goal):
    @cache
    def family(fact, ancestors):
        if fact in ancestors:
            return set()
        found = {frozenset([fact])} if fact in inputs else set()
        for body in bodies.get(fact, ()):
            found |= _unions([family(child, ancestors | {fact}) for child in body])
        return found

    return family(goal, frozenset())


def _unambiguous(inputs, bodies, goal):
    """Try every way to give each reached fact one body, or None for a leaf."""
    found = set()

    def extend(choice):
        wanted = [goal, *(fact for body in choice.values() for fact in body or ())]
        undecided = [fact for fact in wanted if fact not in choice]
        if undecided:
            fact = undecided[0]
            for body in [*bodies.get(fact, ()), *([None] if fact in inputs else [])]:
                extend({**choice, fact: body})
            return
        leaves = frozenset(fact for fact, body in choice.items() if body is None)
        chosen = {fact: [body] for fact, body in choice.items() if body is not None}
        if derives(leaves, chosen, goal):
            found.add(leaves)

    extend({})
    return found
