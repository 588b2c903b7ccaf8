"""The types that native.py declares match the C source, and a wrong argument never reaches the C."""

import ctypes
import re

import numpy as np
import pytest

from qvideo.kernel import native
from tests.clips import ROOT

SOURCE = "\n".join(path.read_text("utf-8") for path in ROOT.glob("qvideo/kernel/c/**/*.[ch]"))
EXPORTED = re.findall(r"^(?:ENTRY|EXPORT) (?:AVX512 )?(\w+) (?:NAMED\(|qv_)(\w+)\)?\(([^)]*)\)", SOURCE, re.M)

SCALARS = {None: "void", ctypes.c_int: "int", ctypes.c_float: "float", ctypes.c_bool: "bool"}
ELEMENTS = {
    "uint8": "uint8_t",
    "uint16": "uint16_t",
    "int16": "int16_t",
    "int32": "int32_t",
    "float32": "float",
    "float64": "double",
}

needs_the_kernel = pytest.mark.skipif(native.is_off(), reason="the kernel is not in use here")


def as_c(declared):
    if declared is native.PlanesPointer:
        return "Plane *"
    if isinstance(declared, native.ArrayPointer):
        return f"{ELEMENTS[declared.dtype.name]} *"
    return SCALARS.get(declared) or f"{declared._type_.__name__.removeprefix('C')} *"


def types_of(parameters):
    """Return the C types of a parameter list, without names or qualifiers. A Place is two int16_t."""
    parameters = re.sub(r"\b(const|restrict)\b", "", parameters).replace("Place *", "int16_t *")
    return [" ".join(one.replace("*", " * ").split()[:-1]) for one in parameters.split(",") if one != "void"]


def test_the_table_has_every_exported_function():
    assert len(EXPORTED) == len(re.findall(r"^(?:ENTRY|EXPORT)\b", SOURCE, re.M))
    assert {name for _, name, _ in EXPORTED} == set(native.PROTOTYPES)


@pytest.mark.parametrize(("result", "name", "parameters"), EXPORTED, ids=[one[1] for one in EXPORTED])
def test_the_table_matches_the_c_prototype(result, name, parameters):
    restype, argtypes = native.PROTOTYPES[name]
    assert (as_c(restype), list(map(as_c, argtypes))) == (result, types_of(parameters))


@needs_the_kernel
def test_every_loop_in_the_library_gets_its_types():
    widths = ["portable"] if native.level == "portable" else ["portable", "avx2"]
    for name in re.findall(r"^ENTRY \w+ NAMED\((\w+)", SOURCE, re.M):
        for width in widths:
            function = getattr(native.library, f"qv_{width}_{name}")
            assert (function.restype, function.argtypes) == native.PROTOTYPES[name]


PLANE, WEIGHTS = np.full((4, 4), 7, np.uint8), np.ones((4, 1), np.float32)


def weigh_rows_arguments():
    return [[PLANE, np.zeros_like(PLANE)], 4, 4, np.zeros((4, 1), np.int32), WEIGHTS, 1, 1, 255]


@needs_the_kernel
@pytest.mark.parametrize(
    ("index", "wrong"),
    [
        pytest.param(0, PLANE, id="one plane for several"),
        pytest.param(0, [PLANE, np.zeros((4, 4), np.float32)], id="a plane of floats"),
        pytest.param(1, 4.0, id="a float for an int"),
        pytest.param(1, WEIGHTS, id="an array for an int"),
        pytest.param(3, np.zeros((4, 1), np.int64), id="another dtype"),
        pytest.param(4, np.ones((4, 2), np.float32)[:, :1], id="an array with gaps"),
        pytest.param(4, 1, id="an int for an array"),
        pytest.param(4, None, id="no array"),
    ],
)
def test_a_wrong_argument_raises(index, wrong):
    arguments = weigh_rows_arguments()
    native.call("weigh_rows", *arguments)
    assert np.array_equal(arguments[0][1], PLANE)
    arguments[index] = wrong
    with pytest.raises(ctypes.ArgumentError, match=f"argument {index + 1}:"):
        native.call("weigh_rows", *arguments)


@needs_the_kernel
def test_another_struct_raises():
    with pytest.raises(ctypes.ArgumentError, match="argument 7:"):
        native.call("sums", [PLANE] * 3, [PLANE] * 3, 4, 4, 1, 255, native.CTone())


@needs_the_kernel
@pytest.mark.parametrize("count", [7, 9])
def test_a_wrong_number_of_arguments_raises(count):
    with pytest.raises(TypeError, match=f"takes 8 arguments, not {count}"):
        native.call("weigh_rows", *[*weigh_rows_arguments(), 0][:count])
