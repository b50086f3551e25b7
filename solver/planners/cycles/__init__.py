"""A cycle limit alone is met by the threshold method, with a shadow cost of wear."""
