"""The self-contained HTML pages of a fit and of a screening. html.py has what they share."""
