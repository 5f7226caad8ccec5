"""Compile the kernels: each precision once per instruction set (see docs/architecture.md).

FORECA_DISPATCH=0 builds the baseline instruction set alone.
FORECA_DISPATCH=native builds the widest one that this machine runs, alone.
FORECA_INTRINSICS=1 builds the vector types that MSVC gets, with any C++ compiler for x86-64.
FORECA_SANITIZE=1 adds bounds checks, AddressSanitizer and UBSan.
"""

import copy
import importlib.util
import os
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
import zlib
from pathlib import Path

import Cython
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
# The kernels pass constants to inline functions, and count on their loops being unrolled.
# This needs Cython 3.3: before it, some of Cython's own inline functions call themselves.
INLINE = "__forceinline" if MSVC else "inline __attribute__((always_inline, unused))"
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"] if SANITIZE else []
if SANITIZE:
    FLAGS += ["-O1", "-g", *SANITIZERS]

# Cython's own support code, which is half of each module and the same in all.
SHARED = "foreca._kernels._cyutility"
DIRECTIVES = (
    f"boundscheck={SANITIZE},initializedcheck={SANITIZE},show_performance_hints={not SANITIZE},"
    "wraparound=False,cdivision=True,auto_pickle=False,binding=False"
)

# SciPy names its BLAS integer from 1.18 on, and may widen it.
SCIPY = Path(importlib.util.find_spec("scipy").origin).parent
BLAS_INT = "ctypedef int blas_int\n"
if "blas_int" in (SCIPY / "linalg/cython_blas.pxd").read_text():
    BLAS_INT = "from scipy.linalg.cython_blas cimport blas_int\n"

SETTINGS = zlib.crc32(f"{Cython.__version__} {DIRECTIVES} {BLAS_INT}".encode())
BUILD = Path("build", "cython", f"{DIGEST:08x}-{SETTINGS:08x}")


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


class BuildKernels(build_ext):
    """Runs Cython for each module just before the compiler, so that both use every core."""

    def build_extension(self, module: Extension) -> None:
        name, suffix = module.name.rpartition(".")[2], ".cpp" if INTRINSICS else ".c"
        translated = BUILD / f"{name}{suffix}"
        if not translated.exists():
            if module.name == SHARED:
                task = [f"--generate-shared={translated}"]
            else:
                task = [*module.sources, "-o", str(translated), f"--module-name={module.name}"]
                task += [f"--shared={SHARED}", "-Isrc_cython", f"-I{BUILD}", f"-X{DIRECTIVES}"]
            try:
                subprocess.run([sys.executable, "-m", "cython", "-3", *task], check=True)
            except BaseException:
                translated.unlink(missing_ok=True)
                raise
        compiled = copy.copy(module)
        compiled.sources = [str(translated)]
        super().build_extension(compiled)

    def run(self) -> None:
        self.parallel = self.parallel or os.cpu_count()  # as an option, pip's builds would lose it
        self.force = True  # file dates do not tell which sources a module was built from
        BUILD.mkdir(parents=True, exist_ok=True)
        (BUILD / "blas_int.pxi").write_text(BLAS_INT)
        # Cython looks for a module's declarations under the module's full name.
        (package := BUILD / "foreca/_kernels").mkdir(parents=True, exist_ok=True)
        shutil.copy("src_cython/modules/common.pxd", package)
        super().run()
        # What an earlier build made and this one does not would still be loaded.
        built = {Path(self.get_ext_fullpath(module.name)) for module in self.extensions}
        for folder in {path.parent for path in built}:
            for path in folder.glob(f"float*{sysconfig.get_config_var('EXT_SUFFIX')}"):
                if path not in built:
                    path.unlink()


def extension(name: str, source: str, flags: list[str]) -> Extension:
    macros = [("FORECA_SOURCE_DIGEST", f"{DIGEST}UL"), ("CYTHON_CCOMPLEX", "0")]
    macros += [("CYTHON_INLINE", INLINE)]
    macros += [("FORECA_FLOAT32", "1")] * (source == "float32")
    macros += [("FORECA_INTRINSICS", "1")] * INTRINSICS
    return Extension(
        name,
        [f"src_cython/modules/{source}.pyx"],
        include_dirs=["src_cython/simd", "src_cython/common"],
        define_macros=macros,
        extra_compile_args=[*FLAGS, *flags],
        extra_link_args=SANITIZERS,
        language="c++" if INTRINSICS else "c",
    )


setup(
    ext_modules=[
        extension(f"foreca._kernels.{precision}_{name}", precision, flags_for(name))
        for precision in ("float64", "float32")
        for name in instruction_sets()
    ]
    + [extension("foreca._kernels.common", "common", [])]
    + [extension(name, "cpu", [] if MSVC else ["-O1"]) for name in ("foreca._kernels.cpu", SHARED)],
    cmdclass={"build_ext": BuildKernels},
)
