"""This package defines the battery, its market and its site, and the reward for a step."""
