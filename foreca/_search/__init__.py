"""The search for the most forecastable directions: arrays in, arrays out, and no messages."""
