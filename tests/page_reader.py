"""Reads the supports off a page, brief or full, from its words alone."""

import re
from itertools import combinations, product

_FACT = re.compile(r"([⎧⎪⎩] )?([^\s/+].*?)\.(?:  +// .*)?")
_PICK = re.compile(
    r"(?:any (\S+)(?: (?:or|to) (\S+))?|at most (\S+)) of (?:these [\d,]+)?.*?(choice \d+)?\)?[:.]"
)
_NUMBERS = {"one": 1, "two": 2, "three": 3}


def _number(word):
    return _NUMBERS.get(word) or int(word.replace(",", ""))


def read_supports(text):
    """Each support as a set of facts. The lists must have no fold."""
    pages = re.split(r"^// Why .*\?$", text, flags=re.MULTILINE)
    return [support for page in pages for support in _read_one(page.split("\n"))]


def _read_one(lines):
    # A case is a stated count and a list of parts: options, and how few and many are taken.
    shared, cases, named = [], [], {}
    parts = options = None
    for line in lines:
        assert not re.match(r"// \+ [\d,]+ (more|left out)", line), "a list is folded"
        if re.match(r"// (In (both|all)|Each (also )?has) ", line):
            parts = shared
        elif start := re.match(r"// (?:Support \d+:|([\d,]+) of them) ", line):
            parts = []
            cases.append((_number(start[1] or "1"), parts))
        elif not line.startswith("// and "):
            if (fact := _FACT.fullmatch(line)) and options is not None and line[0] != " ":
                if fact[1] in (None, "⎧ "):
                    options.append(set())
                options[-1].add(fact[2])
            elif not line:
                options = None
            continue
        options = []
        if pick := _PICK.search(line):
            least, most = pick[1] or "0", pick[3] or pick[2] or pick[1]
            options = named.setdefault(pick[4], options) if pick[4] else options
            parts.append((options, range(_number(least), _number(most) + 1)))
        else:
            parts.append((options, None))
    for stated, own in cases or ([(None, [])] if shared else []):
        ways = [
            [options] if sizes is None else [c for n in sizes for c in combinations(options, n)]
            for options, sizes in shared + own
        ]
        found = [set().union(*(o for taken in way for o in taken)) for way in product(*ways)]
        assert stated in (None, len(found))
        yield from found
