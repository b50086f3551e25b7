"""The ways to decide what a battery does. `table` says which of them can do what."""
