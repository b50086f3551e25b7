"""The rows of `benchmarks.speed`. Each contest is a function of `Studies` that yields `Row`s."""
