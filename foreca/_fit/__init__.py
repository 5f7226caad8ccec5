"""The one path from data to a fitted model, and the result that users get.

fit.py        `foreca`, the function
fitter.py     the steps of every fit, in order
rank.py       the cross-validation behind ``rank="auto"``
model.py      what a fit keeps
result.py     `ForecaFit`, which shows a model to the user
"""
