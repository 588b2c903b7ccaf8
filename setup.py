"""The optional compiled kernel. Where it cannot be built, the package installs without it."""

from glob import glob

from setuptools import Extension, setup

kernel = Extension(
    "qvideo.kernel._pixels",
    sorted(glob("qvideo/kernel/c/*.c")),
    depends=["qvideo/kernel/c/planes.h"],
    extra_compile_args=["-O3", "-fno-strict-aliasing"],
    optional=True,
    py_limited_api=True,
)
setup(ext_modules=[kernel], options={"bdist_wheel": {"py_limited_api": "cp311"}})
