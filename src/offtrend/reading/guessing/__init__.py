"""Decide what every column, row and mark means. This is the only stage that guesses."""
