"""Hide from Python what Wine 8 declares but does not implement. Copied to sitecustomize.py."""

import _winapi
import sys

sys.modules["_wmi"] = None
if hasattr(_winapi, "CopyFile2"):
    del _winapi.CopyFile2
