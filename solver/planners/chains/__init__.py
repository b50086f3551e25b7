"""A policy's expected value under a Markov chain, and its replay on the actual series."""
