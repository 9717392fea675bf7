"""The markup of hovers. Whatever comes from the user's files stays text."""

import json
import re
from urllib.parse import quote

from lsprotocol import types

from whydl.render.page import printable

# Besides Markdown's own marks: what makes a bare address, e-mail address or icon active.
_ACTIVE = re.compile(r"[\\`*_\[\]<>&~|#@$]|:(?=//)|(?<=www)\.", re.IGNORECASE)
# What makes a line a list item, a heading or a rule. The last character is the one to escape.
_BLOCK_START = re.compile(r"^(\d+(?=[.)](?!\S))|(?=[-+=]+(?!\S)))(.)")
_LONGEST = 400


def as_message(text: str) -> str:
    """For a message or a title. VS Code would make a link, even to a command, of [text](target)."""
    return printable(text).replace("](", "] (")


def _fit(text: str) -> str:
    return printable(text if len(text) <= _LONGEST else f"{text[:_LONGEST]}…")


def _fence(text: str, least: int) -> str:
    return "`" * max([least, *(len(run) + 1 for run in re.findall("`+", text))])


class PlainText:
    """For a client that does not show Markdown."""

    kind = types.MarkupKind.PlainText
    line_break = "\n"

    def text(self, text: str) -> str:
        return _fit(text)

    def bold(self, text: str) -> str:
        return self.text(text)

    def italic(self, text: str) -> str:
        return self.text(text)

    def code(self, text: str) -> str:
        return _fit(text)

    def block(self, text: str, language: str) -> str:
        return "\n".join(map(_fit, text.split("\n")))

    def link(self, text: str, uri: str) -> str:
        return self.text(text)

    def command(self, text: str, command: str, **argument: str) -> str:
        return ""


class Markdown(PlainText):
    kind = types.MarkupKind.Markdown
    line_break = "  \n"

    def text(self, text: str) -> str:
        escaped = _ACTIVE.sub(r"\\\g<0>", _fit(text.strip()))
        return _BLOCK_START.sub(r"\1\\\2", escaped)

    def bold(self, text: str) -> str:
        return f"**{self.text(text)}**"

    def italic(self, text: str) -> str:
        return f"*{self.text(text)}*" if text.strip() else ""

    def code(self, text: str) -> str:
        text = _fit(text)
        fence, padding = _fence(text, 1), " " if "`" in text else ""
        return f"{fence}{padding}{text}{padding}{fence}"

    def block(self, text: str, language: str) -> str:
        fence = _fence(text, 3)
        return f"{fence}{language}\n{super().block(text, language)}\n{fence}"

    def link(self, text: str, uri: str) -> str:
        return f"[{self.text(text)}]({quote(uri, safe=':/?#%')})"

    def command(self, text: str, command: str, **argument: str) -> str:
        return self.link(text, command_uri(command, **argument))


def command_uri(command: str, **argument: str) -> str:
    # VS Code decodes the query twice, so the JSON must have no percent sign of its own.
    encoded = json.dumps([argument], separators=(",", ":")).replace("%", "\\u0025")
    return f"command:{command}?{quote(encoded, safe='')}"
