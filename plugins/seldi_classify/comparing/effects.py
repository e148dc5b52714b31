"""How many clusters show a group, array or interaction effect (Wegdam et al. 2009, Table 3)."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from seldi_openms import SavedRun, numbers, read_table
from seldi_openms.numerics import adjust_p

from ..options import log
from ..output import Tables

#: The usual false discovery rate, and the paper's.
_RATES = {"at_5_percent": 0.05, "at_20_percent": 0.2}


def effects(
    runs: Mapping[str, SavedRun], measure: str, groups: Sequence[str], relabelled: bool
) -> Tables:
    """The table `effects`, from the runs' own two-way ANOVAs, if they have any."""
    rows = []
    for name, run in runs.items():
        if not (path := run.folder / "anova.csv").is_file():
            continue
        if relabelled or (groups and set(groups) != set(run.groups)):
            log.warning(
                "%s: its anova.csv holds for the run's own sheet and groups, so its effects are "
                "not counted. Compare without --samples and --groups, or from the spectra",
                name,
            )
            continue
        table = read_table(path, ["measure", "term", "p"])
        table = table.assign(p=numbers(table, "p", path))
        for term, part in table[table["measure"] == measure].groupby("term", sort=False):
            # The run may have adjusted heights and areas together.
            p = part["p"].dropna().to_numpy()
            q = adjust_p(p, "bh")
            counts = {key: (q < rate).sum() if len(p) else np.nan for key, rate in _RATES.items()}
            rows.append({"pipeline": name, "term": term, "tested": len(p), **counts})
    return {"effects": pd.DataFrame(rows).astype(dict.fromkeys(_RATES, "Int64"))} if rows else {}
