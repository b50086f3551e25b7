"""Importing this makes the first solve after an install say why it is slow, and counts what is compiled."""

import logging

from numba.core import event

log = logging.getLogger("sweeps")


class _CompileNotice(event.Listener):
    given = False
    begun = ended = 0  # compilations

    def on_start(self, compiling: event.Event) -> None:
        self.begun += 1
        if not self.given and compiling.data["dispatcher"].py_func.__module__.startswith("solver."):
            self.given = True
            log.info("Compiling the solver. This happens once for each install, and takes a minute or two.")

    def on_end(self, compiling: event.Event) -> None:
        self.ended += 1


compilations = _CompileNotice()
event.register("numba:compile", compilations)
