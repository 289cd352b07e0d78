"""The public names, with the places and defaults of their arguments."""

import inspect

from typer.main import get_command

from docs import public
from queueopt.cli import app

# Another way to write a released default. The stored graphs hold what leaving it out does.
SAME_DEFAULTS = {("networks.solve", "method", "None"), ("networks.tune", "method", "None")}


def parameters_of(thing):
    """Each argument's name, with its place if it may be given by place, and its default."""
    if not callable(thing) or not public.is_called_by_users(thing):
        return {}
    return {
        name: [
            None if parameter.kind is parameter.KEYWORD_ONLY else place,
            "required" if parameter.default is parameter.empty else repr(parameter.default),
        ]
        for place, (name, parameter) in enumerate(inspect.signature(thing).parameters.items())
    }


def public_things():
    """Every public name, and every member of a public class."""
    for module in public.public_modules():
        for name in module.__all__:
            thing = getattr(module, name)
            yield f"{module.__name__}.{name}", thing
            for key, member in public.members(thing).items():
                yield f"{module.__name__}.{name}.{key}", member


def surface():
    """Every public name and command, with its arguments or options."""
    found = {name: parameters_of(thing) for name, thing in public_things()}
    for name, command in get_command(app).commands.items():
        options = [option for option in command.params if option.opts[0].startswith("--")]
        found[f"queueopt {name}"] = {
            option.opts[0]: [None, "required" if option.required else "optional"]
            for option in options
        }
    return found


def breaks(old, new):
    """What a program written against the surface `old` would trip over in `new`."""
    for name, arguments in old.items():
        if name.startswith("keys of "):  # named for classes; inputs.json holds them by path
            continue
        if name not in new:
            yield f"{name} is gone"
            continue
        for argument, (place, default) in arguments.items():
            now = new[name].get(argument)
            kept = now and (
                default in ("required", now[1]) or (name, argument, now[1]) in SAME_DEFAULTS
            )
            if not kept or place not in (None, now[0]):
                yield f"{name}: {argument} has changed"
        added = (key for key in new[name] if key not in arguments)
        yield from (
            f"{name}: {key} is newly required" for key in added if "required" in new[name][key]
        )
