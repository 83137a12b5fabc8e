import pytest

from eddyline import FeatureSettings
from eddyline.model.folder import save
from eddyline.model.training import train
from tests.stream.harness import payments


@pytest.fixture(scope="session")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model") / "model"
    save(train(payments(12_000, seed=9), FeatureSettings.of(), candidates=1), folder)
    return folder
