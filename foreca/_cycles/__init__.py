"""The search for peaks that stand above a red-noise background. Begin with `detection.py`."""
