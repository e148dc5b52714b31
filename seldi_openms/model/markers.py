"""The table `markers` as its readers need it: the row that speaks for each cluster."""

from collections.abc import Sequence

import pandas as pd

ALPHA = 0.05
#: What each row is about. `comparison` says the same in words.
QUESTION = ("term", "level", "reference", "within")


def clearest(markers: pd.DataFrame) -> pd.DataFrame:
    """By cluster, its clearest row. An overall test gives its p-values to its clearest pair."""
    deciding = markers.sort_values("p_adjusted", kind="stable").drop_duplicates("cluster")
    keys = ["cluster", "term", "within"]
    pairs = markers[markers["level"] != ""].merge(deciding[deciding["level"] == ""][keys])
    rows = pd.concat([pairs.sort_values("p", kind="stable"), deciding]).drop_duplicates("cluster")
    tests = deciding.set_index("cluster")[["p", "p_adjusted"]]
    return (
        rows.set_index("cluster").assign(**{str(name): tests[name] for name in tests}).sort_index()
    )


def is_plain(markers: pd.DataFrame, groups: Sequence[str]) -> bool:
    """Whether it only compares the groups with the reference."""
    whole = (markers["term"] == "group") & (markers["within"] == "")
    return bool((whole & markers["reference"].isin(["", *groups[:1]])).all())


def upgraded(markers: pd.DataFrame, groups: Sequence[str]) -> pd.DataFrame:
    """Version 0.2.0 asked only that question, and wrote none of the columns `QUESTION`."""
    if "term" in markers or "comparison" not in markers:
        return markers
    level = markers["comparison"].map({f"{group} vs {groups[0]}": group for group in groups[1:]})
    reference = level.notna().map({True: groups[0], False: ""})
    return markers.assign(term="group", level=level.fillna(""), reference=reference, within="")
