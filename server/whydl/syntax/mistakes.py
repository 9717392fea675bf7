"""Say what a syntax error is, and name the refused feature if it is one."""

import unicodedata
from itertools import pairwise

from whydl.base.values import Dialect, quote
from whydl.problems import nearest
from whydl.problems.language import SYNTAX, UNSUPPORTED
from whydl.syntax.other_spellings import INVISIBLE, SIGNS, negated_group_message
from whydl.syntax.tables import END, tables
from whydl.syntax.tree import Fault, Token

_ANSWER_SET_WORDS = {
    **dict.fromkeys(["#times", "#avg"], "these answer-set aggregates"),
    **dict.fromkeys(
        ["#minimize", "#maximize", "#minimise", "#maximise"], "optimisation statements"
    ),
    **dict.fromkeys(["#external", "#program", "#script", "#theory"], "solver directives"),
    **dict.fromkeys(["#heuristic", "#project", "#edge"], "solver directives"),
    ":~": "weak constraints",
}
_DLV_BUILT_INS = {
    "#maxint": "numbers have 64 bits, so bound them with #const or a comparison",
    "#int": "write X = 0..9",
    "#succ": "write Y = X + 1",
    "#prec": "write Y = X - 1",
    "#mod": "write Z = X \\ Y",
    "#absdiff": "write Z = |X - Y|",
}
_ADVICE = {
    **dict.fromkeys("∨⋁", "write a rule for each alternative"),
    **dict.fromkeys("→⟶⇒⟹⊃", "write the head first, as in head :- body."),
    **dict.fromkeys("∀∃", "leave it out, with its variables"),
    **dict.fromkeys("∈∉", "write an atom such as s(X), negated if need be"),
    **dict.fromkeys("“”„‘’«»", 'write a plain " at each end of the string'),
    "—": "write - or :-",
    "…": "write .. for an interval",
    "。": "write .",
}
# Two tokens that belong to another language.
_FOREIGN_PAIRS = {
    "::": "ProbLog's probabilities are not supported; without one, a clause is certain",
    **dict.fromkeys(["!.", "!,"], "Prolog's cut is not supported; negate the earlier rules' tests"),
    **dict.fromkeys(
        ["min<", "max<", "sum<", "count<", "#min(", "#max(", "#sum(", "#count("],
        "an aggregate stands in the body and has braces, as in N = #min { X : p(X) }",
    ),
}
_LONGEST_GROUP = 100
_NEMO_WORDS = ("import", "export", "prefix", "base", "source", "output", "parameter", "declare")
_PUNCTUATION = ("(", ",", ")", "]", "}", ":-", ".", ":", "{", "=", "<:", ">")
_WORDS = {"NAME": "a name", "STRING": "a string", "NUMBER": "a number"}


def explain(tokens: list[Token], position: int, expected: set[str], dialect: Dialect) -> Fault:
    """The fault of a statement whose token at `position` is not one of `expected`."""
    token = tokens[position]
    if dialect.is_answer_set_syntax and (foreign := _other_language(tokens, position)):
        return foreign
    if pasted := _pasted(tokens, position, dialect):
        return pasted
    if dialect.is_answer_set_syntax and (found := _answer_set_feature(tokens, position)):
        feature, token = found
        message = f"{feature} are beyond Datalog and not supported"
        if feature == "aggregates with no name":
            message = "an aggregate needs its name and comparisons, as in 1 <= #count { X : p(X) }"
        return Fault(UNSUPPORTED, token.start, token.end, message)
    if dialect.is_answer_set_syntax and token.text in _DLV_BUILT_INS:
        message = f"DLV's {token.text} is not supported; {_DLV_BUILT_INS[token.text]}"
        return Fault(UNSUPPORTED, token.start, token.end, message)
    if directive := _misspelt_directive(tokens, position, dialect):
        return directive
    end = token.start + 2 if token.kind == "OPEN_COMMENT" else token.end
    return Fault(SYNTAX, token.start, end, _message(tokens, position, expected, dialect))


def _answer_set_feature(tokens: list[Token], position: int) -> tuple[str, Token] | None:
    token = tokens[position]
    texts = [other.text for other in tokens]
    for other in tokens:
        if other.text in _ANSWER_SET_WORDS:
            return f"{_ANSWER_SET_WORDS[other.text]} ({other.text})", other
    neck = texts.index(":-") if ":-" in texts else len(texts)
    inside = texts[:position].count("(") > texts[:position].count(")")
    if "{" in texts and "}" in texts:
        brace = texts.index("{")
        if brace < neck:
            return "choice rules", tokens[brace]
        if texts[brace - 1][:1] != "#":
            return "aggregates with no name", tokens[brace]
    if token.text == "[" and inside:
        return "lists", token
    if token.text in ("|", ";", "v") and 0 < position < neck and not inside:
        return "disjunctive heads", token
    if token.text == ":" and position > neck:
        return "conditional literals", token
    if token.text == "not" and (position == 0 or texts[position - 1] == "not"):
        return "negated heads and double negation", token
    for at, text in enumerate(texts[: position + 1]):
        starts_literal = at == 0 or texts[at - 1] in (":-", ",", "not", "?-")
        depth = texts[:at].count("(") - texts[:at].count(")") if text == "-" else 1
        if depth == 0 and starts_literal and at + 1 < len(tokens) and tokens[at + 1].kind == "NAME":
            return "classically negated atoms (-p)", tokens[at]
    return None


def _other_language(tokens: list[Token], position: int) -> Fault | None:
    first, texts = tokens[0], [token.text for token in tokens]
    has_nemo_variable = any(t.kind == "VARIABLE" and t.text[0] == "?" for t in tokens)
    if (texts[0] == "@" and "".join(texts[1:2]) in _NEMO_WORDS) or (
        has_nemo_variable and {"~", "!", "#count", "#sum", "#min", "#max"}.intersection(texts)
    ):
        message = (
            "this is Nemo's language, which whydl does not read; "
            "write .input p for @import, and aggregates in a body, as in N = #count { X : p(X) }"
        )
        return Fault(UNSUPPORTED, first.start, tokens[position].end, message)
    if texts[:2] == [":-", "table"]:
        message = "tabling with modes is not supported; use #min or #max in a rule of its own"
        return Fault(UNSUPPORTED, first.start, tokens[1].end, message)
    if texts[0] == "#lang":
        return Fault(UNSUPPORTED, first.start, first.end, "only Racket's #lang datalog is read")
    for left, right in pairwise(tokens[max(position - 1, 0) : position + 3]):
        advice = _FOREIGN_PAIRS.get(left.text + right.text)
        if advice and (left.end == right.start or left.text == "!"):
            return Fault(UNSUPPORTED, left.start, right.end, advice)
    return _negated_group(tokens, position)


def _negated_group(tokens: list[Token], position: int) -> Fault | None:
    """A negated group of literals, in which or after which the parser has stopped."""
    opened: list[int] = []
    for at, token in enumerate(tokens[: position + _LONGEST_GROUP]):
        if token.kind in "({":
            opened.append(at)
        elif token.kind in ")}" and opened:
            start = opened.pop()
            if not opened and 0 < start < position <= at + 1:
                break
    else:
        return None
    sign, inside = tokens[start - 1], tokens[start + 1 : at]
    if tokens[start].kind != "(" or sign.kind not in ("not", "\\+", "!"):
        return None
    if any(token.text == ";" for token in inside):
        message = "Prolog's negation of (a ; b) is not supported; write not a, not b"
    else:
        spaced = (" " * (b.start > a.end) + b.text for a, b in pairwise(tokens[start:at]))
        group = "".join(spaced).strip()
        message = negated_group_message(group if group.isprintable() else "p(X), q(X)")
    return Fault(UNSUPPORTED, tokens[start].start, tokens[at].end, message)


def _pasted(tokens: list[Token], position: int, dialect: Dialect) -> Fault | None:
    """A sign that Soufflé would refuse, with what to type in its place."""
    token = tokens[position]
    if dialect.is_answer_set_syntax or token.text.isascii():
        return None
    if token.text in INVISIBLE:
        message = f"remove the invisible character U+{ord(token.text[0]):04X}"
        return Fault(SYNTAX, token.start, token.end, message, "")
    plain = SIGNS.get(token.text) or unicodedata.normalize("NFKC", token.text)
    if not plain.isascii() or not plain.isprintable():
        return None
    plain = "!" if plain == "not" else plain
    return Fault(SYNTAX, token.start, token.end, f"write {plain} for {token.text}", plain)


def _misspelt_directive(tokens: list[Token], position: int, dialect: Dialect) -> Fault | None:
    if position or len(tokens) < 2 or tokens[0].kind != "." or tokens[1].start != tokens[0].end:
        return None
    written = "." + tokens[1].text
    known = [text for text in tables(dialect).literals if text[0] == "." and text[-1] != "."]
    if not tokens[1].text.isidentifier() or written in known:
        return None
    near = nearest(written, known)
    message = f"there is no directive {written}" + (f"; did you mean {near}?" if near else "")
    return Fault(SYNTAX, tokens[0].start, tokens[1].end, message, near)


def _message(tokens: list[Token], position: int, expected: set[str], dialect: Dialect) -> str:
    token = tokens[position]
    before = tokens[position - 1] if position else token
    if token.kind == "OPEN_STRING":
        return "this string is not closed on its line"
    if token.kind == "OPEN_COMMENT":
        return "this comment is never closed"
    if token.kind in ("UNKNOWN", "FOREIGN") and not token.text.isascii():
        name = unicodedata.name(token.text[0], "").lower() or f"U+{ord(token.text[0]):04X}"
        advice = _ADVICE.get(token.text, "put it in a string, between double quotes, or remove it")
        shown = quote(token.text[0]) if token.text[0].isprintable() else ascii(token.text[0])
        return f"the character {shown} ({name}) is not of this language; {advice}"
    if not dialect.is_answer_set_syntax:
        if token.text == "%" and position == 0:
            return "% is modulo in the Soufflé dialect; a comment starts with //"
        if before.text == "not" and token.kind == "NAME":
            return "negation is written ! in the Soufflé dialect"
        if token.text == "'":
            return "a string is written in double quotes"
        for word in (token, before):
            reserved = word.kind == word.text and word.text.isidentifier() and word.text != "_"
            if reserved and ("NAME" in expected if word is token else token.kind in ",)"):
                return f"{word.text} is a reserved word in Soufflé, so it cannot be a name"
    elif token.text in ("OR", "or"):
        return "a body has no `or`; write a rule for each alternative"
    elif token.text == "~" and position and before.text == ")":
        return "Racket's retraction is not supported; remove the clause instead"
    elif any(each.text == "~" for each in tokens[:position]) and "!=" in expected:
        return "~ is the complement of bits; negation is written not"
    elif token.text == ";" or (before.text == ")" and ";" in [t.text for t in tokens[:position]]):
        return "; means `and` in clingo and `or` in Prolog; write a comma, or two rules"
    elif (token.kind == "VARIABLE" and not position) or (before.kind, token.kind) == (
        "VARIABLE",
        "(",
    ):
        return (
            "a relation's name starts with a lower-case letter in the textbook dialect "
            "(a program with a .decl is in the Soufflé dialect)"
        )
    found = "nothing more" if token.kind == END or not token.text else _show(token.text)
    wanted = _describe(expected) if position else "a fact, a rule or a directive"
    return f"expected {wanted}, but found {found}"


def _show(text: str) -> str:
    short = text if len(text) <= 30 else text[:27] + "..."
    return (
        f"`{short}`"
        if short.isprintable()
        else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in quote(short))
    )


def _describe(expected: set[str]) -> str:
    if "!" in expected:
        return "an atom or a comparison"
    if "_" in expected:
        return "a variable or a value"
    if "!=" in expected:
        return "`(` or a comparison" if "(" in expected else "a comparison such as `=`"
    options = [f"`{kind}`" for kind in _PUNCTUATION if kind in expected]
    options += [word for kind, word in _WORDS.items() if kind in expected]
    options = options or [f"`{kind}`" for kind in sorted(expected)[:4]] or ["something else"]
    return " or ".join(filter(None, [", ".join(options[:-1]), options[-1]]))
