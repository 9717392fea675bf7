"""The supports listed so far, so that no search repeats one."""

from typing import Any

_END = -2  # The key that marks the end of a support in the trie. No leaf has this number.


class Listed:
    """The set of listed supports. With `minimal`, each also rules out its supersets."""

    def __init__(self, minimal: bool) -> None:
        self.minimal = minimal
        self.supports: dict[frozenset[int], None] = {}  # in order
        self._trie: dict[int, Any] = {}  # of the supports' sorted leaves

    def add(self, leaves: frozenset[int]) -> None:
        self.supports[leaves] = None
        if self.minimal:
            branch = self._trie
            for leaf in sorted(leaves):
                branch = branch.setdefault(leaf, {})
            branch[_END] = None

    def rules_out(self, leaves: frozenset[int]) -> bool:
        if leaves in self.supports:
            return True
        if not self.minimal:
            return False
        branches = [self._trie]
        for branch in branches:
            if _END in branch:
                return True
            shorter, longer = (branch, leaves) if len(branch) < len(leaves) else (leaves, branch)
            branches += [branch[leaf] for leaf in shorter if leaf in longer]
        return False
