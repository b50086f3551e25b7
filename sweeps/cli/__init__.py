"""The `sweeps` command. Each command imports its work when it runs, so that `--help` is quick."""

from sweeps.cli.app import main
