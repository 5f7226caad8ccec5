"""The steps from a user's series to the white ones that are searched; see `Preprocessor`."""
