"""Demand charges and reserves are solved as linear programs."""
