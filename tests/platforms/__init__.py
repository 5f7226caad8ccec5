"""Build and test the package for other platforms, on a Debian machine with an x86-64 processor."""
