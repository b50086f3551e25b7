"""The streams that a battery's value is made of, and the ledger that adds them up."""
