"""A controller with no foresight. It trades on forecasts, and guards peaks and limits at each step."""
