"""The saved file: a zip of JSON and .npy files. docs/saving.md states the format."""

VERSION = 1
MANIFEST = "foreca.json"
