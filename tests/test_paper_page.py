import pkgutil
import re
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[1] / "docs" / "paper.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", sorted(set(re.findall(r"`((?:solver|sweeps)\.[\w.]+)`", PAGE))))
def test_the_code_that_an_equation_is_mapped_to_exists(name):
    assert pkgutil.resolve_name(name)
