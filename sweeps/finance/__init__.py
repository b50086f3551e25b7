"""The arithmetic of money, which knows nothing of how a battery's earnings are found.

`keys` declares the keys of `[finance]`, and `terms` applies them to a design. `life` ages the battery,
`accounts` turns its earnings into cash, and `returns` sums that up. `years` is the calendar of the data.
"""
