"""The options of a fit. Every keyword is checked and resolved here, once; see `FitOptions`."""
