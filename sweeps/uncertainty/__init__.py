"""Markov chains for renewable output and for prices, as given in a study or fitted to its series."""

from sweeps.uncertainty.beliefs import Beliefs

__all__ = ["Beliefs"]
