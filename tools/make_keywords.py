"""Print qvideo/options/keywords.py from the options' declarations.

An editor completes and checks `**options` only from a TypedDict that is written out.
"""

from qvideo.options.declared import Options
from qvideo.options.option import options_of

print('''"""The options as editors and type checkers see them. Made by tools/make_keywords.py; do not edit."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, Literal, TypedDict

from qvideo.files import StrPath


class Keywords(TypedDict, total=False):''')

for name, option in options_of(Options).items():
    if name != "preset":  # each function takes its presets in a way of its own
        print(f"    {name}: {option.python_type}")
        print(f'    """{option.help}"""')
