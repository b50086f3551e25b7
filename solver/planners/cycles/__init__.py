"""A cycle limit, met by the threshold method with a shadow cost of wear."""
