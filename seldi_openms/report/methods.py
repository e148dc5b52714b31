"""The methods paragraph of a run, and the papers that it cites."""

from importlib.metadata import version

from ..model.result import Result, seen_by
from ..model.version import __version__

_PAPERS = {
    "Röst et al. 2014": "Röst HL, Schmitt U, Aebersold R, Malmström L (2014). pyOpenMS: a "
    "Python-based interface to the OpenMS mass-spectrometry algorithm library. Proteomics 14(1): "
    "74-77. doi:10.1002/pmic.201300246",
}


def papers(result: Result) -> dict[str, str]:
    """What the run's methods paragraph may cite, by the words that cite it."""
    known = dict(_PAPERS)
    for step in result.recipe.steps.values():
        known |= step.references
    return known


def caveats(result: Result) -> list[str]:
    """As sentences."""
    return [f"{text[:1].upper()}{text[1:].removesuffix('.')}." for text in result.caveats]


def methods(result: Result) -> str:
    low, high = result.learned["_run"]["span"]
    low, high = max(low, result.recipe.min_mz or 0), min(high, result.recipe.max_mz or high)
    spectra = int(result.samples["n_spectra"].sum())
    sentences = [
        *caveats(result),
        f"{'One spectrum' if spectra == 1 else f'{spectra} spectra'}, covering m/z {low:.0f} to "
        f"{high:.0f}, {'was' if spectra == 1 else 'were'} processed with seldi-openms "
        f"{__version__} (recipe "
        f"{result.recipe.name}) and pyOpenMS {version('pyopenms')} (Röst et al. 2014).",
        *(step.methods_text(seen_by(result, label)) for label, step in result.recipe.steps.items()),
    ]
    if "overruled" in result.peaks:
        labelled, changed = (result.peaks["label"] != "").sum(), result.peaks["overruled"].sum()
        sentences.append(
            f"Before any test, {labelled} calls were reviewed and {changed} of them overruled."
        )
    return " ".join(filter(None, sentences))
