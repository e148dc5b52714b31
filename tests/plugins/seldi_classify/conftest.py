"""One small simulated study, run and classified once for all the tests of the commands."""

import pandas as pd
import pytest

import seldi_openms
from classify_helpers import cli
from seldi_classify.options import METHODS
from seldi_openms.simulate import Settings, simulate

SMALL = Settings(
    samples=24, proteins=20, markers=4, fold_change=4, common=0.5, max_mz=5000, tick=8, height=30
)


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    """A study whose first 16 samples are run and classified; the other 8 are new."""
    home = tmp_path_factory.mktemp("classify")
    simulate(SMALL, seed=2).write(home / "study")
    sheet = pd.read_csv(home / "study/samples.csv")
    sheet[:16].to_csv(home / "study/old.csv", index=False)
    sheet[16:].to_csv(home / "study/new.csv", index=False)
    seldi_openms.run(out=home / "run", samples=home / "study/old.csv", recipe="libseldi")
    flags = ["--repeats", "4", "--permutations", "2", "--curve-points", "2", "--resamples", "20"]
    cli("classify", home / "run", "--out", home / "model", "--method", ",".join(METHODS), *flags)
    return home
