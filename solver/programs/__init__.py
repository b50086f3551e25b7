"""This package writes down linear programs of any kind, and solves them with HiGHS."""
