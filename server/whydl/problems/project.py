"""Problems with `whydl.toml`, and with how a file fits into its program."""

from typing import Literal, NamedTuple

from whydl.problems import Code, Span

# A program whose name ends so is a test of rules.
TEST_SUFFIX = ".test.dl"


class Setting(str):
    """A text from `whydl.toml` that only the program can judge, with the place of its key."""

    span: Span


class Style(NamedTuple):
    """One `show` setting of `whydl.toml`. `key` is a type or "relation.column", as written."""

    key: str
    span: Span
    form: Literal["hex", "decimal", "names", "prefixes"]
    # A relation from values to their names, or each prefix with the text that it stands for.
    names: str = ""
    prefixes: tuple[tuple[str, str], ...] = ()


BAD_PROJECT = Code("bad-project", "error", "`whydl.toml` cannot be read, or a value is unusable.")
PROJECT_SETTING = Code(
    "project-setting", "warning", "A key, path or code in `whydl.toml` names nothing."
)
UNCHECKED = Code("unchecked", "note", "In an editor: a file or a component is not fully checked.")
SKIPPED_TEXT = Code("skipped-text", "hint", "In an editor: the preprocessor leaves this text out.")
FUNCTORS_NOT_LOADED = Code(
    "functors-not-loaded", "note", "In an editor: the code that `whydl.toml` names is not loaded."
)
