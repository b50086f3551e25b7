"""From a study to a cube: what it will cost, what is left to do, and doing it."""
