"""Read the times of a table.

`columns` finds where they are, `cells` gathers each row's date and time of day, and `instants` places them.
Here a time is a float: seconds since 1970, on the file's clock ("wall") or in UTC ("instant").
"""
