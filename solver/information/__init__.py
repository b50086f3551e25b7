"""What the operator knows at each moment, and the forecasts that can be made from it."""
