"""A study as one page to hand on, and the same charts for notebooks."""
