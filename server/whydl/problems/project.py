"""Problems with `whydl.toml`, and with how a file fits into its program."""

from whydl.problems import Code, Span


class Setting(str):
    """A text from `whydl.toml` that only the program can judge, with the place of its key."""

    span: Span


BAD_PROJECT = Code("bad-project", "error", "`whydl.toml` cannot be read, or a value is unusable.")
PROJECT_SETTING = Code(
    "project-setting", "warning", "A key, path or code in `whydl.toml` names nothing."
)
UNCHECKED = Code("unchecked", "note", "In an editor: a file or a component is not fully checked.")
SKIPPED_TEXT = Code("skipped-text", "hint", "In an editor: the preprocessor leaves this text out.")
FUNCTORS_NOT_LOADED = Code(
    "functors-not-loaded", "note", "In an editor: the code that `whydl.toml` names is not loaded."
)
