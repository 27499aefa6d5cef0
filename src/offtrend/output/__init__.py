"""Write results as files, whole or not at all, and read them back."""
