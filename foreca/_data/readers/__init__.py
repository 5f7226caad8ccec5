"""A reader for each kind of container. Each gives arrays of numbers, and their `Labels`."""
