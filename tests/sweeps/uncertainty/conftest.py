from dataclasses import replace

import pytest

from solver.information.price_chain.models import ADAPTIVE, PRICE_MODELS


@pytest.fixture
def adaptive(monkeypatch):
    monkeypatch.setitem(PRICE_MODELS, 2, replace(PRICE_MODELS[2], fits=(ADAPTIVE,)))
