"""The report's sentences, key figures and tables."""
