"""Channels that users bring, as files or as arrays.

`formats` lists a file's variables, `variables` picks one, and `axes` names its axes.
A `Recording` reads the selected part in our own order, `value_checks` checks it, and `Replay`
plays it, or `gains` draws fading over it. `opening` takes those steps in turn. A step that sees a
sign of misreading gives a `Doubt`.
"""
