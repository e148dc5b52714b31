"""The Methods text of the markers."""

from seldi_openms import Result

from ..design.design import Design

PAPERS = {
    "Smyth 2004": "Smyth GK (2004). Linear models and empirical Bayes methods for assessing "
    "differential expression in microarray experiments. Statistical Applications in Genetics and "
    "Molecular Biology 3: Article 3.",
    "Zhou et al. 2022": "Zhou H, He K, Chen J, Zhang X (2022). LinDA: linear models for "
    "differential abundance analysis of microbiome compositional data. Genome Biology 23: 95.",
    "Newcombe 2006": "Newcombe RG (2006). Confidence intervals for an effect size measure based on "
    "the Mann-Whitney statistic. Part 2: asymptotic methods and evaluation. Statistics in Medicine "
    "25: 559-573.",
}


def methods(result: Result, design: Design, method: str) -> str:
    """From what the run recorded, so that it holds for a run of an earlier version too."""
    ratios = "transform" not in result.learned
    sentences = [
        "Markers were sought with a linear model of each cluster's heights"
        f"{' on a generalised log2 scale' if ratios else ''}, with empirical-Bayes moderated "
        f"variances (Smyth 2004): {result.measured['Design']}.",
    ]
    if design.repeated:
        sentences.append("Subjects were random effects.")
    sentences.append(
        "A single outlying height (Grubbs's test, p < 0.001) was replaced by the cluster's "
        "median, and a sandwich variance was used where the groups varied unequally."
    )
    centres = result.learned["markers"]["centres"].values()
    if any(centre["shift"] for centre in centres):
        sentences.append(
            "Fold changes were centred on their mode (Zhou et al. 2022), whose uncertainty "
            "entered the tests."
        )
    if not all(centre["clear"] for centre in centres):
        sentences.append(
            "Where no set of unchanged peaks stood out, changes are relative to the overall level "
            "of the spectra."
        )
    if ratios:
        sentences.append("Fold changes are given with 95% confidence intervals.")
    sentences.append(f"P-values were adjusted over the clusters by the {method} method.")
    if any(one.sides for one in design.question.comparisons) and "auc" in result.tables["markers"]:
        sentences.append("Areas under the ROC curve have score intervals (Newcombe 2006).")
    if any(one.parent for one in design.question.comparisons):
        sentences.append(
            "A group counted as different only if the F test over all groups was significant."
        )
    return " ".join(sentences)
