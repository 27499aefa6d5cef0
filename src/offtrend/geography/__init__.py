"""Maps: reading and repairing them, and finding which areas touch."""
