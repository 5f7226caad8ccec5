"""The EM-like algorithm of Goerg (2013) one step at a time, as in R's ``foreca.EM.*`` functions.

`e_step` computes the spectrum of a combination of whitened series, and `m_step` finds a better
combination from it. `h` is the entropy that they lower, and `one_weightvector` repeats the two.
"""

from ._r.em_steps import MStep, e_and_m_step, e_step, h, m_step
from ._r.runs import Run, one_weightvector

__all__ = ["MStep", "Run", "e_and_m_step", "e_step", "h", "m_step", "one_weightvector"]
