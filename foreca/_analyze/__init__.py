"""`analyze`: one call that chooses the settings, and runs the fit and the tests.

wandering.py   whether to take changes, and logarithms
choices.py     each setting, with its reason
analyze.py     the function
result.py      `Analysis`
"""
