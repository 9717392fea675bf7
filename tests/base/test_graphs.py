import random
from itertools import pairwise

from whydl.base.graphs import reachable, shortest_path, strongly_connected


def test_components_of_a_graph_agree_with_reachability():
    for seed in range(200):
        chance, nodes = random.Random(seed), "abcdefgh"
        graph = {node: chance.sample(nodes, chance.randrange(3)) for node in nodes}
        reach = {node: {node} for node in nodes}
        for node in nodes * len(nodes):
            reach[node] = reach[node].union(*(reach[other] for other in graph[node]))
        place = {node: n for n, group in enumerate(strongly_connected(graph)) for node in group}
        for node in nodes:
            for other in reach[node]:
                assert place[other] <= place[node]
                assert (place[other] == place[node]) == (node in reach[other])
                path = shortest_path(graph, node, other)
                assert (path[0], path[-1]) == (node, other)
                assert all(after in graph[before] for before, after in pairwise(path))
            assert set(reachable([node], graph.get)) == reach[node]
