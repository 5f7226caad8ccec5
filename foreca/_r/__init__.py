"""R's step-by-step functions, which work on series that are already white."""
