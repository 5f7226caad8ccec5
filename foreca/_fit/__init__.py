"""The one path from data to a fitted model, and the result that users get."""
