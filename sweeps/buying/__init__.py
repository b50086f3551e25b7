"""A buyer's questions: which quote, which plan, how sure that is, and what happens in an outage."""
