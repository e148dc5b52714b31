"""A run's summary for a notebook."""

from collections.abc import Sequence
from html import escape

import pandas as pd

from .errors import listed
from .markers import ALPHA, clearest, is_plain

_MOST_ROWS = 5
_FORMATS = {
    "cluster": "{}",
    "mz": "{:.1f}",
    "comparison": "{}",
    "log2_fold_change": "{:.2f}",
    "low": "{:.2f}",
    "high": "{:.2f}",
    "p_adjusted": "{:.2g}",
    "note": "{}",
}
_CALLS = (
    ".markers",
    ".clusters",
    ".matrix(columns='mz')",
    ".spectrum({name!r})",
    ".plot({name!r})",
    ".plot_cluster(1)",
    ".plot_volcano()",
    ".plot_gel()",
)


def summary_html(
    samples: pd.DataFrame,
    clusters: pd.DataFrame,
    groups: Sequence[str],
    recipe: str,
    markers: pd.DataFrame | None,
    warnings: Sequence[str],
    caveats: Sequence[str],
) -> str:
    title = f"{_counted(len(clusters), 'peak cluster')} in {_counted(len(samples), 'sample')}"
    facts = []
    if len(clusters):
        low, high = clusters["mz"].min(), clusters["mz"].max()
        facts.append(f"The clusters lie between m/z {low:.0f} and {high:.0f}.")
    if recipe:
        facts.append(f"The recipe is {recipe}.")
    sizes = samples["group"][samples["group"] != ""].value_counts(sort=False)
    if len(sizes):
        facts.append(f"Groups: {listed([f'{group} ({n})' for group, n in sizes.items()])}.")
    strong = [title, *(f"Caution: {escape(caveat)}." for caveat in caveats)]
    parts = [*(f"<p><strong>{text}</strong></p>" for text in strong), _paragraph(" ".join(facts))]
    parts.append(_markers(markers, groups))
    if warnings:
        items = "".join(f"<li>{escape(text)}</li>" for text in warnings[:_MOST_ROWS])
        rest = "<li>The others are in <code>.warnings</code>.</li>" * (len(warnings) > _MOST_ROWS)
        parts.append(f"<p>{_counted(len(warnings), 'warning')}:</p><ul>{items}{rest}</ul>")
    calls = (escape(call.format(name=str(samples["sample"].iloc[0]))) for call in _CALLS)
    parts.append(f"<p>Try {', '.join(f'<code>{call}</code>' for call in calls)}.</p>")
    # The classes keep MathJax from reading dollar signs in names.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _markers(markers: pd.DataFrame | None, groups: Sequence[str]) -> str:
    if markers is None or markers["p"].isna().all():
        return _paragraph("No groups were tested.")
    top = clearest(markers).reset_index().dropna(subset="p").sort_values("p", kind="stable")
    count, top = int((top["p_adjusted"] < ALPHA).sum()), top[:_MOST_ROWS]
    where = "in some comparison"
    if is_plain(markers, groups):
        where = f"between {groups[0]} (the reference) and {listed(groups[1:])}"
    overall = " in the overall test, each with its clearest comparison"
    text = (
        f"{_counted(count, 'cluster')} {'differs' if count == 1 else 'differ'} {where} at an "
        f"adjusted p below {ALPHA}. These have the smallest p-values"
        f"{overall if len(groups) > 2 and is_plain(markers, groups) else ''}:"
    )
    cells = {
        name: top[name].map(form.format, na_action="ignore").fillna("")
        for name, form in _FORMATS.items()
    }
    table = pd.DataFrame({name: column for name, column in cells.items() if (column != "").any()})
    return _paragraph(text) + table.to_html(index=False, border=0)


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
