"""A Markov chain of real-time prices, fitted on earlier prices alone."""
