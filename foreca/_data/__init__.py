"""The data: read from any container into a `Panel`, checked, and handed back in the same form."""
