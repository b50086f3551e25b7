"""Demand charges and reserves, solved as linear programs."""
