from dataclasses import replace

import pytest

from sweeps.uncertainty.price_models import ADAPTIVE, PRICE_MODELS


@pytest.fixture
def adaptive(monkeypatch):
    monkeypatch.setitem(PRICE_MODELS, 2, replace(PRICE_MODELS[2], fits=(ADAPTIVE,)))
