"""The times of the rows: one axis, and the ways into it and out of it."""
