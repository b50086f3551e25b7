"""Linear programs in general: writing one down, and solving it with HiGHS."""
