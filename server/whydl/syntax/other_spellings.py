"""What slides, word processors and other Datalog tools write for the grammars' own tokens."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import pairwise

from whydl.syntax.tree import Token

SIGNS = {
    **dict.fromkeys(["←", "⟵", "⇐", "⟸", ":−", ":–", ":—", ":‐", ":‑"], ":-"),
    **dict.fromkeys(["?−", "?–", "?—"], "?-"),
    **dict.fromkeys("−–‐‑", "-"),
    **dict.fromkeys("∧⋀，", ","),
    **dict.fromkeys("≤⩽", "<="),
    **dict.fromkeys("≥⩾", ">="),
    **dict.fromkeys("×∗", "*"),
    **{"¬": "not", "≠": "!=", "÷": "/", "（": "(", "）": ")"},
}
INVISIBLE = "\u00ad\u200b\u200c\u200d\u2060\ufeff"
_VISIBLE = dict.fromkeys(map(ord, INVISIBLE))

# Words that are names wherever a name may stand.
_WORDS = {"is": "=", "mod": "\\", "and": ",", "AND": ","}
_AGGREGATES = ("#count", "#sum", "#sum+", "#min", "#max")
_BOUNDS = ("NUMBER", "VARIABLE", "NAME")
# Prolog's and DES's directives that change no answer.
_IDLE = ("table", "discontiguous", "multifile", "use_module", "module", "type", "initialization")
_IDLE_CALLS = ("set_prolog_flag", "style_check", "auto_table")


def plain_tokens(tokens: list[Token]) -> list[Token]:
    """The textbook dialect's tokens, with pasted signs and names in their plain form."""
    plain = [each for token in tokens for each in _plain(token)]
    # For each open bracket, whether a name stands before it, and the same for the last one closed.
    brackets: list[bool] = []
    ends_atom = False
    for at, (token, after) in enumerate(pairwise(plain)):
        before = plain[at - 1].kind if at else ""
        # An atom has no bits, so `p(X) & ~q(X)` is the notation of logic courses.
        if token.kind == "(":
            brackets.append(before == "NAME")
        elif token.kind == ")":
            ends_atom = bool(brackets) and brackets.pop()
        elif token.kind == "&" and before == ")" and ends_atom:
            plain[at] = token._replace(kind=",")
        elif token.kind == "NAME" and (before, after.kind) == ("~", "("):
            plain[at - 1] = plain[at - 1]._replace(kind="not")
        if token.kind == "VARIABLE" and token.text == "NOT" and after.kind in ("NAME", "("):
            plain[at] = token._replace(kind="not")
        elif token.kind == "VARIABLE" and after.kind == "(" and is_hidden_name(token.text):
            plain[at] = token._replace(kind="NAME")
    return plain


def is_hidden_name(text: str) -> bool:
    """Whether this is a name such as `_aux`, which clingo takes for a relation's."""
    return text[0] == "_" and text.lstrip("_")[:1].islower()


def negated_group_message(group: str) -> str:
    return (
        "Prolog's negation of a group is not supported; give the group a rule of its own and "
        f"negate its head, or write 0 = #count {{ 1 : {group} }}"
    )


def _plain(token: Token) -> Iterator[Token]:
    kind, text, start, end = token
    if text.isascii() or kind in ("STRING", "COMMENT"):
        yield token
    elif text in SIGNS:
        yield Token(SIGNS[text], SIGNS[text], start, end)
    elif kind in ("NAME", "VARIABLE"):
        name = unicodedata.normalize("NFKC", text.translate(_VISIBLE))
        kind = "VARIABLE" if name[0].isupper() or name[0] in "_?" else "NAME"
        if not re.fullmatch(r"\??[^\W\d][\w\u0300-\u036f]*'*", name):
            kind, name = "UNKNOWN", text
        yield Token(name if name in ("not", "_") else kind, name, start, end)
    elif text not in INVISIBLE:
        yield token


def respelt(before: Token, token: Token, after: Token) -> tuple[Token, int] | None:
    """Another reading of a token that does not fit, and how many tokens that stands for."""
    if token.kind in ("NAME", "VARIABLE") and token.text in _WORDS:
        return Token(_WORDS[token.text], _WORDS[token.text], token.start, token.end), 1
    if token.kind == "VARIABLE" and is_hidden_name(token.text):
        return token._replace(kind="NAME"), 1
    if (token.kind, after.kind, token.end) == ("<", "-", after.start):
        return Token(":-", ":-", token.start, after.end), 2
    # The bounds of `2 #count { ... } 4` need no signs.
    if token.kind in _AGGREGATES or (before.kind == "}" and token.kind in _BOUNDS):
        return Token("<=", "<=", token.start, token.start), 0
    return None


def prolog_directive(tokens: list[Token], first: int) -> list[Token]:
    """The tokens of `:- table p/2.` or its like, if that starts here, and is no constraint."""
    word = tokens[first + 1].text
    if word not in (*_IDLE, *_IDLE_CALLS, "dynamic"):
        return []
    last = next((at for at in range(first, len(tokens)) if tokens[at].kind == "."), None)
    whole = tokens[first : last + 1] if last else []
    kinds = {token.kind for token in whole}
    # Tabling with modes, as in `table path(_, _, min)`, does change the answers.
    if not whole or kinds & {"VARIABLE", "_"}:
        return []
    is_call = word in ("use_module", "initialization", *_IDLE_CALLS)
    return whole if is_call or whole[2].kind == "NAME" or kinds & {"/", ":", "["} else []
