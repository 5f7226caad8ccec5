"""Compile the kernels of the checkout in the present folder for another platform.

As arguments it takes the suffix of the modules' files, and then the compiler with its options. The
modules, their macros and their flags are those that setup.py describes.
"""

import runpy
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor


def main(suffix: str, compiler: str, *options: str) -> None:
    build = runpy.run_path("setup.py")

    def compile_module(module) -> None:
        source = build["run_cython"](module)
        target = module.name.replace(".", "/") + suffix
        flags = [f"-D{name}={value}" for name, value in module.define_macros]
        flags += [f"-I{folder}" for folder in module.include_dirs]
        flags += [*module.extra_compile_args, "-shared", "-fPIC", "-DNDEBUG"]
        subprocess.run([compiler, *flags, source, "-o", target, *options], check=True)

    build["write_cython_includes"]()
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(compile_module, build["list_extensions"]()))


if __name__ == "__main__":
    main(*sys.argv[1:])
