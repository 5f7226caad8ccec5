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

# The package cannot be imported before it is built, so this one file of it is run by its path.
DIGEST = runpy.run_path("foreca/_kernels/digest.py")["source_digest"](Path("src_cython"))

# The instruction sets, the widest first, with the processor features that each needs.
FEATURES = {
    "avx512": ["avx512f", "avx512dq", "avx512vl", "fma"],
    "avx2": ["avx2", "fma"],
    "baseline": [],
}

if INTRINSICS:  # intrinsics.h has no types for AVX-512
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
    "wraparound=False,cdivision=True,auto_pickle=False,binding=False,freethreading_compatible=True"
)

# SciPy names its BLAS integer from 1.18 on, and may widen it.
SCIPY = Path(importlib.util.find_spec("scipy").origin).parent
BLAS_INT = "ctypedef int blas_int\n"
if "blas_int" in (SCIPY / "linalg/cython_blas.pxd").read_text():
    BLAS_INT = "from scipy.linalg.cython_blas cimport blas_int\n"

# Generated C is kept between builds, in a folder that is named after all that it depends on.
SETTINGS = zlib.crc32(f"{Cython.__version__} {DIRECTIVES} {BLAS_INT}".encode())
BUILD = Path("build", "cython", f"{DIGEST:08x}-{SETTINGS:08x}")


def instruction_sets() -> list[str]:
    """Return the names of the instruction sets to build, as FORECA_DISPATCH asks."""
    dispatch = os.environ.get("FORECA_DISPATCH")
    if dispatch == "0" or not X86_64:
        return ["baseline"]
    if dispatch != "native" or MSVC:
        return list(FEATURES)
    return [widest_native_instruction_set()]


def widest_native_instruction_set() -> str:
    """Return the name of the widest instruction set that this processor runs.

    The compiler is only asked what the processor has; nothing is built for it in particular.
    """
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC"))
    query = ["-march=native", "-dM", "-E", "-x", "c", "-"]  # prints the predefined macros
    macros = subprocess.check_output([*compiler, *query], input="", text=True)
    for name, features in FEATURES.items():
        if all(f"__{feature.upper()}__" in macros for feature in features):
            return name
    return "baseline"


def instruction_set_flags(name: str) -> list[str]:
    """Return the compiler flags that enable an instruction set."""
    if MSVC:
        return ["/arch:AVX2"] if FEATURES[name] else []
    return [f"-m{feature}" for feature in FEATURES[name]]


def run_cython(module: Extension) -> Path:
    """Translate a module to C or C++, unless an earlier build has, and return the file."""
    name = module.name.rpartition(".")[2]
    suffix = ".cpp" if INTRINSICS else ".c"
    translated = BUILD / f"{name}{suffix}"
    if translated.exists():
        return translated

    if module.name == SHARED:
        arguments = [f"--generate-shared={translated}", "-Xfreethreading_compatible=True"]
    else:
        arguments = [*module.sources, "-o", str(translated), f"--module-name={module.name}"]
        arguments += [f"--shared={SHARED}", "-Isrc_cython", f"-I{BUILD}", f"-X{DIRECTIVES}"]
    try:
        subprocess.run([sys.executable, "-m", "cython", "-3", *arguments], check=True)
    except BaseException:  # the next build would take a partial file for a finished one
        translated.unlink(missing_ok=True)
        raise
    return translated


def write_cython_includes() -> None:
    """Write the files that Cython looks for in the build folder."""
    package = BUILD / "foreca/_kernels"
    package.mkdir(parents=True, exist_ok=True)
    (BUILD / "blas_int.pxi").write_text(BLAS_INT)
    # Cython looks for a module's declarations under the module's full name.
    shutil.copy("src_cython/modules/common.pxd", package)


class BuildKernels(build_ext):
    """Run Cython for each module just before the compiler, so that both use every core."""

    def build_extension(self, module: Extension) -> None:
        """Translate and compile one module."""
        translated = copy.copy(module)
        translated.sources = [str(run_cython(module))]
        super().build_extension(translated)

    def run(self) -> None:
        """Build all the modules afresh, in parallel."""
        if not self.parallel:
            self.parallel = os.cpu_count()  # as an option, pip's builds would lose it
        self.force = True  # file dates do not tell which sources a module was built from
        write_cython_includes()
        super().run()
        self.remove_other_builds()

    def remove_other_builds(self) -> None:
        """Remove the kernels that only an earlier build made, since they would still be loaded."""
        built = {Path(self.get_ext_fullpath(module.name)) for module in self.extensions}
        for folder in {path.parent for path in built}:
            for path in folder.glob(f"float*{sysconfig.get_config_var('EXT_SUFFIX')}"):
                if path not in built:
                    path.unlink()


def make_extension(name: str, source: str, flags: list[str]) -> Extension:
    """Describe the module `name`, built from a .pyx of src_cython/modules with extra flags."""
    macros = [
        ("FORECA_SOURCE_DIGEST", f"{DIGEST}UL"),
        ("CYTHON_CCOMPLEX", "0"),
        ("CYTHON_INLINE", INLINE),
    ]
    if source == "float32":
        macros.append(("FORECA_FLOAT32", "1"))
    if INTRINSICS:
        macros.append(("FORECA_INTRINSICS", "1"))
    return Extension(
        name,
        [f"src_cython/modules/{source}.pyx"],
        include_dirs=["src_cython/simd", "src_cython/common"],
        define_macros=macros,
        extra_compile_args=[*FLAGS, *flags],
        extra_link_args=SANITIZERS,
        language="c++" if INTRINSICS else "c",
    )


def list_extensions() -> list[Extension]:
    """Return every module to build."""
    modules = []
    for precision in ("float64", "float32"):
        for instruction_set in instruction_sets():
            name = f"foreca._kernels.{precision}_{instruction_set}"
            modules.append(make_extension(name, precision, instruction_set_flags(instruction_set)))
    modules.append(make_extension("foreca._kernels.common", "common", []))

    light_optimisation = [] if MSVC else ["-O1"]
    modules.append(make_extension("foreca._kernels.cpu", "cpu", light_optimisation))
    # An extension must name a source, but `run_cython` generates this one without reading it.
    modules.append(make_extension(SHARED, "cpu", light_optimisation))
    return modules


if __name__ == "__main__":  # tests/platforms reads the list of modules from this file
    setup(ext_modules=list_extensions(), cmdclass={"build_ext": BuildKernels})
