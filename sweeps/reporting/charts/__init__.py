"""The report's charts. Each goes by the name of its function, and is None if the study cannot support it."""
