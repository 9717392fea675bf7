"""Checks a printed why-not of a `RandomProgram` from its text alone.

The facts come from clingo, and the rules from the generator's own text. No code is shared with the
product.
"""

import re
from collections import Counter
from typing import NamedTuple

_LINE = re.compile(r"([ │├└─]*)(?:([✓✗?≈·]) )?(.*?)(?: +// (.*))?")
_TOKEN = re.compile(r"(?<![\w)])(?<![\w)] )-\d+|\w+|[<>!=]=|[-+*/%<>=!]")
_ATOM = re.compile(r"(\w+)\((.*?)\)")
_FUNCTIONS = {"count": len, "sum": sum, "min": min, "max": max}


class Line(NamedTuple):
    sign: str | None
    text: str
    remark: str
    children: list


def read_trees(text):
    """The trees of a page. A heading that names a rule becomes the remark of the root below it."""
    roots, path, heading = [], [], ""
    for line in text.splitlines():
        if not line.startswith(" "):
            heading, path = line, []
            continue
        indent, sign, words, remark = _LINE.fullmatch(line).groups()
        while path and path[-1][0] >= len(indent):
            path.pop()
        node = Line(sign, words, remark or ("" if path else heading), [])
        (path[-1][1].children if path else roots).append(node)
        path.append((len(indent), node))
    return roots


def _atom(text):
    relation, inside = _ATOM.search(text).groups()
    words = inside.split(", ") if inside else []
    return relation, [int(word) if word.lstrip("-").isdigit() else word for word in words]


def _bind(terms, values, bindings):
    """Whether the values fit terms that are numbers, `_` or variables. It adds to the bindings."""
    return all(
        term == "_" or value == (bindings.setdefault(term, value) if type(term) is str else term)
        for term, value in zip(terms, values, strict=True)
    )


class _Int(int):
    """A number whose division rounds towards zero, as Soufflé's does."""

    def __truediv__(self, other):
        return int(int(self) / other)

    def __mod__(self, other):
        return int(self) - other * (self / other)


class WhyNotChecker:
    def __init__(self, program):
        self.facts = program.solve()[0]
        self.lines = program.text("souffle").split("\n")
        # How many of each kind of statement were checked.
        self.checked = Counter()

    def check(self, text):
        for root in read_trees(text):
            self._visit(root)

    def _matches(self, text):
        relation, terms = _atom(text)
        rows = (values for name, values in self.facts if name == relation)
        return [values for values in rows if _bind(terms, values, {})]

    def _visit(self, node):
        """Check an attempt if the node heads one, and give the values of its head."""
        findings = [child for child in node.children if child.sign in ("✓", "✗", "?")]
        for child in node.children:
            if child.sign == "≈":
                self._near(node, child)
            elif child.sign is None and _ATOM.match(child.text):
                is_absent = "not derived" in child.remark
                assert bool(self._matches(child.text)) != is_absent, child
            if child not in findings:
                self._visit(child)
        if node.sign is None and node.text.startswith("!"):
            assert not self._matches(node.text), node
            self.checked["negation in a proof"] += bool(node.children)
        return self._attempt(node, findings) if findings else None

    def _near(self, missing, row):
        assert self._matches(row.text)
        pairs = zip(_atom(missing.text)[1], _atom(row.text)[1], strict=True)
        differing = [at for at, (a, b) in enumerate(pairs) if type(a) is int and a != b]
        assert [f"differs in column c{at}" for at in differing] == [row.remark.split(" · ")[0]]
        self.checked["near row"] += 1

    def _attempt(self, node, findings):
        rule = self.lines[int(re.search(r"<string>:(\d+)", node.remark)[1]) - 1]
        head, body = rule.removesuffix(".").split(" :- ")
        literals = re.split(r", (?![^(]*\))", body)
        assert not self._matches(node.text) and any(each.sign == "✗" for each in findings), node
        # Every literal shows a variable with the same value, or all show it with none.
        shown = {}
        for literal, finding in zip(literals, findings, strict=True):
            for word, printed in zip(*map(_TOKEN.findall, (literal, finding.text)), strict=True):
                if word[0].isupper():
                    self.checked["shared variable"] += word in shown
                    assert shown.setdefault(word, printed) == printed, (word, rule, node)
                else:
                    assert word in ("_", printed), (rule, node)
        values = {
            name: int(word)
            for name, word in shown.items()
            if word[-1].isdigit() and not word[0].isupper()
        }
        relation, terms = _atom(head)
        own = [values.get(term, term) for term in terms]
        assert relation == _atom(node.text)[0]
        chosen = {}
        for wanted, value in zip(_atom(node.text)[1], own, strict=True):
            assert type(wanted) is str or wanted == value, (rule, node)
        for literal, finding in zip(literals, findings, strict=True):
            self._judge(literal, finding, values)
            # Attempts below two atoms must not give an open variable two values.
            for term, value in (
                zip(_atom(finding.text)[1], below, strict=True)
                if (below := self._visit(finding))
                else ()
            ):
                assert type(value) is str or _bind([term], [value], chosen), (rule, node)
                self.checked["step"] += 1
        return own

    def _judge(self, literal, finding, values):
        text, sign = finding.text, finding.sign
        self.checked[sign] += 1
        if sign == "?":
            assert set(re.findall(r"\b[XYZWVN]\b|\b_\b", text)), finding
        elif aggregate := re.match(r"(\S+) = (count|sum|min|max)\b.*?{ (.*) }", text):
            result, function, atom = aggregate.groups()
            targets = [row[_atom(atom)[1].index("T")] for row in self._matches(atom)]
            actual = (
                _FUNCTIONS[function](targets) if targets or function in ("count", "sum") else None
            )
            assert (str(actual) == result) == (sign == "✓"), finding
            assert result != "N" or actual is None, finding
        elif text.startswith("!"):
            assert bool(self._matches(text)) == (sign == "✗"), finding
            blockers = [tuple(_atom(child.text)[1]) for child in finding.children if sign == "✗"]
            assert set(blockers) <= set(self._matches(text)) and len(blockers) == (sign == "✗")
        elif re.match(r"[a-z]", text):
            assert bool(self._matches(text)) == (sign == "✓"), finding
            assert sign == "✗" or all(type(term) is int for term in _atom(text)[1]), finding
        else:
            python = re.sub(r"(\(.*\))", r"_Int\1", literal.replace(" = ", " == "))
            assert eval(python, {"_Int": _Int}, values) == (sign == "✓"), finding
