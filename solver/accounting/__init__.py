"""A battery's value is made of streams, which a ledger adds up."""
