"""Read the values of a table: their numbers, their unit, and the columns beside them."""
