"""Plain demand charges are met by the threshold method, in a search over caps on the imports."""
