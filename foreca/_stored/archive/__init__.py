"""The saved file: a zip of JSON and .npy files. docs/saving.md states the format.

A value that JSON lacks is *tagged*: it becomes an object with one key, which names its type, and
a list of its parts.
"""

VERSION = 1
MANIFEST = "foreca.json"
ARRAY_KINDS = "biufcmMUS"  # the dtypes that .npy holds without pickle
