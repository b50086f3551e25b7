"""This package finds a policy's expected value under a Markov chain, and replays it on the actual series."""
