"""All that the package says to users: diagnostics, progress, printouts and HTML pages."""
