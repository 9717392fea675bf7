"""The formula whose models are an AND/OR graph's unambiguous trees, and enumeration with it.

It follows Calautti, Livshits, Pieris and Schneider, "The Complexity of Why-Provenance for Datalog
Queries", with a variable for each node and option, and one for each fact that can be a leaf.
"""

from collections.abc import Collection, Sequence

from whydl.provenance.already_listed import Listed
from whydl.provenance.closure.and_or_graph import ROOT, AndOrGraph
from whydl.provenance.closure.components import Components, components_of
from whydl.provenance.proof import Found, Stream
from whydl.provenance.resumable import Steps, Work
from whydl.provenance.sat.acyclicity import Acyclicity
from whydl.provenance.sat.solver import Solver


class TreeFormula:
    """A solver that holds the encoding of one graph. `node`, `option` and `leaf` give variables."""

    def __init__(self, graph: AndOrGraph, work: Work) -> None:
        self.graph = graph
        self.solver = Solver(work)
        self.node: dict[int, int] = {}
        self.option: dict[int, int] = {}
        self.leaf: dict[int, int] = {}  # by fact
        self.model: list[int] = []
        self._acyclicity = Acyclicity(self.solver)
        # A binary tree over the leaf variables, stored as a heap. An inner variable implies that
        # some leaf below it is true, which keeps blocking clauses short.
        self._some: list[int] = []
        self._place: dict[int, int] = {}

    def encode(self, components: Components, several: Collection[int] = ()) -> Steps[None]:
        """The nodes in `several` may take more than one option; they must be on no cycle."""
        return self.solver.work.timed("formula_seconds", self._encode(components, several))

    def _encode(self, components: Components, several: Collection[int]) -> Steps[None]:
        for node in reversed(components.nodes):
            variable = self.node[node] = self.solver.variable()
            options = self.graph.options[node]
            for option in options:
                self.option[option] = variable if len(options) == 1 else self.solver.variable()
            yield None
        self.solver.add([self.node[ROOT]])
        yield from self._true_node_has_one_option(several)
        yield from self._node_is_true_exactly_below_a_true_option()
        yield from self._leaf_is_true_exactly_when_chosen()
        yield from self._chosen_edges_are_acyclic(components)

    def _true_node_has_one_option(self, several: Collection[int]) -> Steps[None]:
        add = self.solver.add
        for node, variable in self.node.items():
            options = [self.option[option] for option in self.graph.options[node]]
            if len(options) != 1:
                add([-variable, *options])
                for option in options:
                    add((-option, variable))
                if node not in several:
                    yield from self.solver.at_most_one(options)
                yield None

    def _node_is_true_exactly_below_a_true_option(self) -> Steps[None]:
        add = self.solver.add
        above = {node: [-variable] for node, variable in self.node.items()}
        for count, (option, variable) in enumerate(self.option.items()):
            for child in self.graph.body[option]:
                add((-variable, self.node[child]))
                above[child].append(variable)
            if not count & 63:
                yield None
        del above[ROOT]
        for clause in above.values():
            add(clause)
            yield None

    def _leaf_is_true_exactly_when_chosen(self) -> Steps[None]:
        graph, ways = self.graph, dict[int, list[int]]()
        for option, variable in self.option.items():
            if graph.rule[option] is None:
                ways.setdefault(graph.fact[graph.head[option]], []).append(variable)
        for fact, variables in ways.items():
            self.leaf[fact] = variables[0] if len(variables) == 1 else self._either(variables)
            yield None

    def _chosen_edges_are_acyclic(self, components: Components) -> Steps[None]:
        for number in sorted(components.cyclic):
            for node in components.members[number]:
                for option in self.graph.options[node]:
                    for child in self.graph.body[option]:
                        if child == node:
                            self.solver.add([-self.option[option]])
                        elif components.of[child] == number:
                            edge = self._acyclicity.edge(node, child)
                            self.solver.add((-self.option[option], edge))
                    yield None
        yield from self._acyclicity.eliminate()

    def _either(self, literals: Sequence[int]) -> int:
        variable = self.solver.variable()
        self.solver.add([-variable, *literals])
        for literal in literals:
            self.solver.add((-literal, variable))
        return variable

    def block(self, leaves: frozenset[int], supersets: bool) -> Steps[None]:
        """Forbid exactly this set of leaves or, with `supersets`, every set that holds it."""
        if not self.leaf.keys() >= leaves:
            return
        clause = [-self.leaf[fact] for fact in sorted(leaves)]
        if not supersets and self.leaf:
            if not self._some:
                yield from self._build_tree()
            marked: set[int] = set()
            for fact in leaves:
                place = self._place[fact]
                while place and place not in marked:
                    marked.add(place)
                    place >>= 1
            beside = [place ^ 1 for place in sorted(marked) if place ^ 1 not in marked]
            clause += (
                [self._some[place] for place in beside if place] if leaves else self._some[1:2]
            )
        self.solver.add(clause)
        yield None

    def _build_tree(self) -> Steps[None]:
        count = len(self.leaf)
        self._place = {fact: place for place, fact in enumerate(self.leaf, count)}
        self._some = [0] * count + list(self.leaf.values())
        for place in range(count - 1, 0, -1):
            self._some[place] = self._either(self._some[2 * place : 2 * place + 2])
            yield None

    def solve(self, assumptions: Sequence[int] = ()) -> Steps[bool]:
        while (yield from self.solver.solve(assumptions)):
            self.model = self.solver.model()
            if not (yield from self._acyclicity.cut_cycles(self.model)):
                return True
        return False

    def found(self) -> Found:
        """The tree of the last model."""
        graph, model, variable = self.graph, self.model, self.option
        nodes, seen, chosen = [ROOT], {ROOT}, []
        for node in nodes:
            chosen.append(next(o for o in graph.options[node] if model[variable[o]] > 0))
            for child in graph.body[chosen[-1]]:
                if child not in seen:
                    seen.add(child)
                    nodes.append(child)
        return graph.found(chosen)


def formula_without(listed: Listed, graph: AndOrGraph, work: Work) -> Steps[TreeFormula]:
    """The formula of the supports that `listed` does not rule out."""
    formula = TreeFormula(graph, work)
    yield from formula.encode((yield from components_of(graph)))
    for leaves in listed.supports:
        yield from formula.block(leaves, listed.minimal)
    return formula


def solve_all(
    graph: AndOrGraph, listed: Listed, work: Work, among: list[frozenset[int]] | None = None
) -> Stream:
    """Every unambiguous support that `listed` does not rule out, perhaps only `among` some sets.

    Before asking for the next, the caller adds the support, or a subset of it, to `listed`.
    """
    formula = yield from formula_without(listed, graph, work)
    for leaves in among or ():
        if (yield from formula.solve([v if f in leaves else -v for f, v in formula.leaf.items()])):
            yield formula.found()
    while among is None and (yield from formula.solve()):
        yield formula.found()
        yield from formula.block(next(reversed(listed.supports)), listed.minimal)
    return True
