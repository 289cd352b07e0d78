"""One module for each model, which maps its instance to the mathematics and back to an Answer.

A module has `Instance`, a `schema.Keys` whose docstring's first line says what the model is, and a
function for each command that it serves:

    solve(instance) -> Answer        simulate(instance, run) -> Answer
    verify(instance) -> Answer       export(instance, path) -> None

A large model is a package, with `Instance` in `__init__.py` and each command in a module of the
command's name. `export` may write straight to `path`: the caller moves the file into place.
"""
