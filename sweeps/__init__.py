"""Value and size energy storage from market prices."""
