"""The arithmetic of money, which knows nothing of how a battery's earnings are found.

`keys` declares the keys of `[finance]`, and `terms` turns them into cash. `life` says how the years of a
battery's life differ, `years` is the calendar of the data, and `returns` sums the cash up.
"""
