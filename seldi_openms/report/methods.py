"""The methods paragraph of a run, and the papers that it cites."""

from importlib.metadata import version

from ..model.result import Result
from ..model.version import __version__

#: By the words with which a step's text cites them.
_PAPERS = {
    "Alexandrov et al. 2009": "Alexandrov T, Decker J, Mertens B, Deelder AM, Tollenaar RAEM, "
    "Maass P, Thiele H (2009). Biomarker discovery in MALDI-TOF serum protein profiles using "
    "discrete wavelet transformation. Bioinformatics.",
    "Emanuele et al. 2012": "Emanuele VA II, Panicker G, Gurbaxani BM, Lin J-MS, Unger ER (2012). "
    "Sensitive and specific peak detection for SELDI-TOF mass spectrometry using a "
    "wavelet/neural-network based approach. PLoS ONE 7(11): e48103. "
    "doi:10.1371/journal.pone.0048103",
    "Meleth et al.": "Meleth S, Eltoum I-E, Zhu L, Oelschlager D, Piyathilake C, Chhieng D, "
    "Grizzle WE. Novel approaches to smoothing and comparing SELDI TOF spectra.",
    "Röst et al. 2014": "Röst HL, Schmitt U, Aebersold R, Malmström L (2014). pyOpenMS: a "
    "Python-based interface to the OpenMS mass-spectrometry algorithm library. Proteomics 14(1): "
    "74-77. doi:10.1002/pmic.201300246",
    "Smyth 2004": "Smyth GK (2004). Linear models and empirical Bayes methods for assessing "
    "differential expression in microarray experiments. Statistical Applications in Genetics and "
    "Molecular Biology 3: Article 3.",
    "Wegdam et al. 2009": "Wegdam W, Moerland PD, Buist MR, Ver Loren van Themaat E, Bleijlevens "
    "B, Hoefsloot HCJ, de Koster CG, Aerts JFMG (2009). Classification-based comparison of "
    "pre-processing methods for interpretation of mass spectrometry generated clinical datasets. "
    "Proteome Science 7: 19. doi:10.1186/1477-5956-7-19",
}


def papers(result: Result) -> dict[str, str]:
    """What the run's methods paragraph may cite, by the words that cite it."""
    known = dict(_PAPERS)
    for step in result.recipe.steps.values():
        known |= step.references
    return known


def references(text: str) -> list[str]:
    return [paper for words, paper in _PAPERS.items() if words in text]


def methods(result: Result) -> str:
    low, high = result.learned["_run"]["span"]
    low, high = max(low, result.recipe.min_mz or 0), min(high, result.recipe.max_mz or high)
    spectra = int(result.samples["n_spectra"].sum())
    sentences = [
        f"{'One spectrum' if spectra == 1 else f'{spectra} spectra'}, covering m/z {low:.0f} to "
        f"{high:.0f}, {'was' if spectra == 1 else 'were'} processed with seldi-openms "
        f"{__version__} (recipe "
        f"{result.recipe.name}) and pyOpenMS {version('pyopenms')} (Röst et al. 2014).",
        *(step.methods_text(result) for step in result.recipe.steps.values()),
    ]
    if "overruled" in result.peaks:
        labelled, changed = (result.peaks["label"] != "").sum(), result.peaks["overruled"].sum()
        sentences.append(
            f"Before any test, {labelled} calls were reviewed and {changed} of them overruled."
        )
    return " ".join(filter(None, sentences))
