"""The plan: a document that says how a table is read. It holds only data."""
