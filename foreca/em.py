"""The paper's EM-like algorithm, step by step: R's ``foreca.EM.*``."""

from ._r.em_steps import MStep, e_and_m_step, e_step, h, m_step
from ._r.runs import Run, one_weightvector

__all__ = ["MStep", "Run", "e_and_m_step", "e_step", "h", "m_step", "one_weightvector"]
