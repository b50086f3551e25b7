import re
import sys

import pytest

from .hosts import Host


@pytest.mark.ray
def test_the_benchmark_runs():
    with Host() as host:
        output = host.must_run(sys.executable, "-m", "benchmarks.engines", "--tiny").stdout
    assert re.search(r"\d times the throughput", output)
    assert re.search(r"Ceiling: [1-9][\d,]* tasks a second", output)
