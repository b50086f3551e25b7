"""Bytes on disk: market series read from files, and the Zarr cube of results."""
