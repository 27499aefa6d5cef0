"""Model reporting delays, to estimate how complete each count is and what it will come to."""
