"""Find a series among the tables of its files.

`contents` loads the tables, and `gathering` takes from each the `columns` and the `labels` that are asked
for. `listing` shows what there is to choose, and makes the series of `each`.
"""
