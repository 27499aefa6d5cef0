"""Draft a plan from the flags, the headers, the values and the other files."""
