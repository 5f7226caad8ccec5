"""The steps from a user's series to the white ones that are searched.

`Preprocessor`, in preprocessor.py, runs them in order. steps.py says what a step is.

    differencing.py    `prepare`: logarithms and changes
    steady_series.py   the changes of a straight line that a file has rounded
    imputation.py      `nan_policy`: missing values; the model that predicts them is in imputer.py
    weights.py         `series_weights`
    band.py            `band`
    whitening.py       `rank`; the algebra is in whitener.py and principal_components.py

The last three read their data through a `Source`, from sources.py.
"""
