"""Print qvideo/options/keywords.py from the options' declarations.

An editor completes and checks `**options` only from a TypedDict that is written out.
"""

from itertools import chain

from qvideo.options.declared import Options
from qvideo.options.option import options_of

# A function may not have a parameter of its own under the name of one of its keywords.
OWN = {"PreviewKeywords": ("fps", "matte"), "ApplyKeywords": ("size",)}


def show(heading, names):
    print(f"\n\nclass {heading}:")
    for name in names:
        option = options_of(Options)[name]
        print(f"    {name}: {option.python_type}")
        print(f'    """{option.help}"""')


print('''"""The options as editors and type checkers see them. Made by tools/make_keywords.py; do not edit."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, Literal, TypedDict

from qvideo.files import StrPath''')

# Each function takes its presets in a way of its own.
show(
    "_Common(TypedDict, total=False)",
    [name for name in options_of(Options) if name not in ("preset", *chain(*OWN.values()))],
)
for kind, names in OWN.items():
    show(f"{kind}(_Common, total=False)", names)
print(f"\n\nclass Keywords({', '.join(OWN)}):\n    pass")
