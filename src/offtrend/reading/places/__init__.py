"""Maps and files of neighbours, and how they join to a table's areas."""
