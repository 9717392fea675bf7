"""Values as their users write them: in hexadecimal, by name, with prefixes, or cut short.

`notation.Notation` is the way in. `places` and `styles` need no model, so the language server's
own process uses them too.
"""
