# The types of src_cython/modules/cpu.pyx.

SOURCE_DIGEST: int

def instruction_sets() -> list[str]: ...
