"""The threshold method on a lattice of charge levels, for the many states of a Markov chain."""
