"""The mathematics of the storage model: arrays in, arrays out."""
