"""Make a regular series from rows with times.

`sums` adds up a series' parts. In each, `duplicates` leaves one row a time, `registers` takes the differences
of a running total, and `samples` averages irregular samples. Then `gaps` refuses or allows what is
missing, and `grid` averages onto one step.
"""
