"""What a function with `**options` shows and says while a program runs. Editors read keywords.py."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from qvideo.errors import UnknownOptionError, suggest
from qvideo.options.declared import Options
from qvideo.options.option import Option, options_of

Arguments = ParamSpec("Arguments")
T = TypeVar("T")


def takes_options(function: Callable[Arguments, T]) -> Callable[Arguments, T]:
    """Name every option in the signature, for `help` and notebooks, and answer a misspelt one."""
    written = inspect.signature(function)
    own = [one for one in written.parameters.values() if one.kind is not one.VAR_KEYWORD]
    added = [
        _parameter(name, one) for name, one in options_of(Options).items() if name not in written.parameters
    ]
    whole = written.replace(parameters=[*own, *added])

    @wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> T:
        for name in keywords:
            if name not in whole.parameters:
                advice = suggest(name, whole.parameters)
                raise UnknownOptionError(f"{function.__name__}() has no option '{name}'. {advice}")
        return function(*arguments, **keywords)

    vars(checked)["__signature__"] = whole
    return checked


def _parameter(name: str, option: Option) -> inspect.Parameter:
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=option.default, annotation=option.python_type
    )
