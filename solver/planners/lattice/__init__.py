"""For the many states of a Markov chain, the threshold method works on a lattice of charge levels."""
