"""The public names, arguments and flags of the installed qvideo, as plain data."""

import dataclasses
import inspect

import typer

import qvideo
from qvideo import algebra
from qvideo.cli.app import make_app
from qvideo.options.declared import Options


def describe():
    names = {f"qvideo.{name}": getattr(qvideo, name) for name in qvideo.__all__}
    names |= {f"qvideo.algebra.{name}": getattr(algebra, name) for name in algebra.__all__}
    classes = {name: thing for name, thing in names.items() if inspect.isclass(thing)}
    for name, kind in classes.items():
        names |= {f"{name}.{member}": value for member, value in _members(kind).items()}
    functions = {name: thing for name, thing in names.items() if _has_signature(thing)}
    group = typer.main.get_command(make_app())
    return {
        "names": sorted(names),
        "bases": {name: [base.__name__ for base in kind.__mro__[1:]] for name, kind in classes.items()},
        "arguments": {name: _arguments(thing) for name, thing in functions.items()},
        "options": sorted(inspect.signature(Options).parameters),
        "commands": {name: _flags(command) for name, command in {"": group, **group.commands}.items()},
    }


def _has_signature(thing):
    return inspect.isfunction(thing) or inspect.ismethod(thing) or dataclasses.is_dataclass(thing)


def _members(kind):
    """Fields, properties, methods and operators."""
    members = dict.fromkeys(getattr(kind, "__dataclass_fields__", ()))
    for name in vars(kind):
        value = getattr(kind, name, None)
        written_by_us = inspect.isfunction(value) and "qvideo" in value.__code__.co_filename
        if not name.startswith("_") or (name.endswith("__") and written_by_us):
            members[name] = value
    return members


def _arguments(function):
    """Each as `name kind default`."""
    return [
        f"{p.name} {p.kind.name.lower()} {'required' if p.default is p.empty else repr(p.default)}"
        for p in inspect.signature(function).parameters.values()
    ]


def _flags(command):
    flags = {}
    for place, p in enumerate(p for p in command.params if p.param_type_name == "argument"):
        flags[f"argument {place + 1}"] = {"required": p.required, "takes": "many" if p.nargs < 0 else "one"}
    for p in (p for p in command.params if p.param_type_name == "option"):
        takes = "many" if p.multiple else "one"
        for flag in p.opts:
            flags[flag] = {"required": p.required, "takes": "none" if p.is_flag else takes}
    return flags
