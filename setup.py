"""Compile the kernels: each precision once per instruction set (see docs/architecture.md).

FORECA_DISPATCH=0 builds the baseline instruction set alone.
FORECA_DISPATCH=native builds the widest one that this machine runs, alone.
FORECA_INTRINSICS=1 builds the vector types that MSVC gets, with any C++ compiler for x86-64.
FORECA_SANITIZE=1 adds bounds checks, AddressSanitizer and UBSan.
"""

import importlib.util
import os
import runpy
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SANITIZE = os.environ.get("FORECA_SANITIZE") == "1"
MSVC = sys.platform == "win32"
PLATFORM = sysconfig.get_platform()
X86_64 = PLATFORM.endswith(("x86_64", "amd64")) and "arm64" not in os.getenv("ARCHFLAGS", "")
INTRINSICS = X86_64 and (MSVC or os.environ.get("FORECA_INTRINSICS") == "1")

DIGEST = runpy.run_path("foreca/_kernels/digest.py")["source_digest"](Path("src_cython"))

# Widest first, with the processor features that each needs.
FEATURES = {
    "avx512": ["avx512f", "avx512dq", "avx512vl", "fma"],
    "avx2": ["avx2", "fma"],
    "baseline": [],
}

if INTRINSICS:
    del FEATURES["avx512"]

GCC_FLAGS = ["-O3", "-g0", "-ffp-contract=fast", "-fno-math-errno", "-fno-wrapv"]
FLAGS = ["/fp:contract"] if MSVC else GCC_FLAGS
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"] if SANITIZE else []
if SANITIZE:
    FLAGS += ["-O1", "-g", *SANITIZERS]


def instruction_sets() -> list[str]:
    dispatch = os.environ.get("FORECA_DISPATCH")
    if dispatch == "0" or not X86_64:
        return ["baseline"]
    if dispatch != "native" or MSVC:
        return list(FEATURES)
    # The compiler is only asked what this processor has; nothing is built for it in particular.
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC"))
    query = shlex.split("-march=native -dM -E -x c -")
    macros = subprocess.check_output([*compiler, *query], input="", text=True)
    runs = [name for name in FEATURES if all(f"__{f.upper()}__" in macros for f in FEATURES[name])]
    return runs[:1]


def flags_for(name: str) -> list[str]:
    if MSVC:
        return ["/arch:AVX2"] if FEATURES[name] else []
    return [f"-m{feature}" for feature in FEATURES[name]]


def declare_blas_int() -> str:
    """A folder with blas_int.pxi. SciPy names its BLAS integer from 1.18 on, and may widen it."""
    scipy = Path(importlib.util.find_spec("scipy").origin).parent
    is_named = "blas_int" in (scipy / "linalg/cython_blas.pxd").read_text()
    folder = Path("build", "scipy_blas_int" if is_named else "c_int")
    if not (part := folder / "blas_int.pxi").exists():
        folder.mkdir(parents=True, exist_ok=True)
        named, plain = "from scipy.linalg.cython_blas cimport blas_int", "ctypedef int blas_int"
        part.write_text(f"{named if is_named else plain}\n")
    return str(folder)


class BuildAndPrune(build_ext):
    """Also removes what an earlier build made and this one does not, since that would be loaded."""

    def run(self) -> None:
        super().run()
        built = {Path(self.get_ext_fullpath(module.name)) for module in self.extensions}
        for folder in {path.parent for path in built}:
            for path in folder.glob(f"float*{sysconfig.get_config_var('EXT_SUFFIX')}"):
                if path not in built:
                    path.unlink()


def extension(source: str, name: str, flags: list[str]) -> Extension:
    module = Extension(
        f"foreca._kernels.{name}",
        [f"src_cython/modules/{source}.pyx"],
        include_dirs=["src_cython"],
        depends=sorted(path.as_posix() for path in Path("src_cython").glob("*.*")),
        extra_compile_args=[*FLAGS, *flags, f"-DFORECA_SOURCE_DIGEST={DIGEST}UL"],
        extra_link_args=SANITIZERS,
        define_macros=[("FORECA_INTRINSICS", "1")] if INTRINSICS else [],
        language="c++" if INTRINSICS else "c",
    )
    directives = {
        "language_level": 3,
        "boundscheck": SANITIZE,
        "initializedcheck": SANITIZE,
        "wraparound": False,
        "cdivision": True,
        "auto_pickle": False,
        "show_performance_hints": not SANITIZE,
    }
    return cythonize(
        module,
        build_dir=f"build/{'checked' if SANITIZE else 'cython'}/{DIGEST:08x}/{name}",
        quiet=True,
        include_path=["src_cython", declare_blas_int()],
        compiler_directives=directives,
    )[0]


setup(
    ext_modules=[
        extension(precision, f"{precision}_{name}", flags_for(name))
        for precision in ("float64", "float32")
        for name in instruction_sets()
    ]
    + [extension("cpu", "cpu", [])],
    cmdclass={"build_ext": BuildAndPrune},
    options={"build_ext": {"parallel": os.cpu_count()}},
)
