"""Typer's commands, made to start sooner.

To convert any value but a bool, a recent Typer loads Pydantic, which is a seventh of a render's start. Text,
and a flag that was not given, need no converting.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, get_type_hints

from typer.core import TyperCommand, TyperGroup

_TEXTS = (str, str | None, list[str] | None)


class QuickGroup(TyperGroup):
    def get_help_option(self, ctx: Any) -> Any:
        return _false_by_default(super().get_help_option(ctx))


class QuickCommand(TyperCommand):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        kinds = get_type_hints(self.callback)
        for parameter in self.params:
            is_text = kinds.get(parameter.name or "") in _TEXTS
            vars(parameter)["process_value"] = partial(
                _value, parameter, parameter.process_value, is_text=is_text
            )

    def get_help_option(self, ctx: Any) -> Any:
        return _false_by_default(super().get_help_option(ctx))


def _false_by_default(option: Any) -> Any:
    if option is not None:
        option.default = False
    return option


def _value(
    parameter: Any, convert: Callable[[Any, Any], Any], context: Any, value: Any, *, is_text: bool
) -> Any:
    if value is None and not parameter.required:
        return () if parameter.multiple else None
    return value if is_text and value and isinstance(value, str | list) else convert(context, value)
