"""All that the package says to its users.

Every layer uses these:

    diagnostics.py    `Diagnostic`, a finding with a code, a message and remedies; and warnings
    codes.py          the kinds of finding
    remedies.py       the advice that several findings share
    progress.py       progress bars
    tables.py, text.py    what printouts are made of

These stand above the results that they describe, which import them only when they are shown:

    printouts/        what each result prints, as text or in a notebook
    pages/            the HTML pages of `to_html` and of ``--report``
"""
