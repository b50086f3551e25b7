"""The same problems, as a competent user would give them to other tools. Nothing here uses our solver."""
