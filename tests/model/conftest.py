import pyarrow as pa
import pytest

from eddyline import FeatureSettings
from eddyline.model.training import train
from eddyline.simulation import simulate


@pytest.fixture(scope="session")
def payments():
    return pa.Table.from_batches(simulate(6000, seed=2))


@pytest.fixture(scope="session")
def training(payments):
    return train(payments, FeatureSettings.of(), candidates=1)
