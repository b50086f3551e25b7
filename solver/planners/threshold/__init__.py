"""The exact threshold method, for series that are known or forecast as a single path."""
