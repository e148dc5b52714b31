"""Names against known proteins, and where they then appear."""

import numpy as np
import pandas as pd
import pyopenms as oms
import pytest

import seldi_annotate
import seldi_openms
from seldi_annotate.names.forms import read_forms
from seldi_annotate.names.step import annotations
from seldi_openms import SeldiError
from small_inputs import for_openms

#: The ribosomal proteins in the real spectrum of E. coli; model-labelled, by mass.
ECOLI = {
    **{4365: "L36", 5383: "L34", 6257: "L33", 6318: "L32", 7161: "L35", 7277: "L29"},
    **{7875: "L31", 8372: "S21", 10304: "S19"},
}


def named(clusters, heights, forms):
    return annotations(clusters, heights, forms)[0].query("rank == 1 and q_value <= 0.1")


def planted(forms, rng, error=0.0):
    """Some of the forms among 100 strangers, and each cluster's true protein."""
    forms = forms[forms["mass"].between(2000, 20_000)]
    seen = forms[rng.random(len(forms)) < forms["chance"]]
    mz = np.append(seen["mass"] + 1.007, np.exp(rng.uniform(np.log(2000), np.log(20_000), 100)))
    mz *= 1 + error + rng.normal(0, 1.2e-4, len(mz))
    clusters = pd.DataFrame({"cluster": range(len(mz)), "mz": mz, "fwhm": 0.002 * mz})
    return clusters, rng.lognormal(0, 0.4, (10, len(mz))), np.append(seen["protein"], [""] * 100)


def test_at_most_the_stated_share_of_names_is_wrong():
    forms, rng, right = read_forms("plasma"), np.random.default_rng(0), []
    for error in np.linspace(-0.001, 0.001, 10):
        clusters, heights, truth = planted(forms, rng, error)
        found = named(clusters, heights, forms)
        right.extend(found["protein"] == truth[found["cluster"]])
    assert len(right) > 100
    assert np.mean(right) > 0.9


def test_the_shared_error_is_fitted_with_the_matches():
    clusters, heights, _ = planted(forms := read_forms("plasma"), np.random.default_rng(1), -0.001)
    fit = annotations(clusters, heights, forms)[1]
    assert fit.error(np.log([4000, 12_000])) == pytest.approx(-0.001, abs=1.5e-4)


def test_masses_at_random_get_no_name():
    forms, rng, counts = read_forms("plasma"), np.random.default_rng(2), []
    for _ in range(10):
        clusters, heights, _ = planted(forms, rng)
        moved = clusters["mz"] * rng.uniform(0.97, 1.03, len(clusters))
        counts.append(len(named(clusters.assign(mz=moved), heights, forms)))
    assert np.count_nonzero(counts) <= 1


@pytest.fixture(scope="module")
def ecoli(data):
    return seldi_openms.run(data / "ecoli", proteins=data / "uniprot" / "ecoli_k12.fasta.gz")


def test_the_ribosomal_proteins_of_e_coli(ecoli):
    names = ecoli.clusters.set_index("mz")["candidate"]
    found = {mz: names.iloc[np.abs(names.index - mz).argmin()] for mz in ECOLI}
    assert sum(map(bool, found.values())) >= 8
    assert all(name.endswith(ECOLI[mz]) for mz, name in found.items() if name)


def test_another_organisms_list_names_nothing(ecoli):
    result = seldi_annotate.annotate(ecoli, "plasma")
    assert "candidate" not in result.clusters
    assert "no better than chance" in result.warnings[-1]


def test_too_long_a_list_says_so(ecoli, tmp_path):
    masses = np.random.default_rng(0).uniform(2000, 20_000, 50_000)
    pd.DataFrame({"name": range(len(masses)), "mass": masses}).to_csv(tmp_path / "all.csv")
    assert "too long to tell" in seldi_annotate.annotate(ecoli, tmp_path / "all.csv").warnings[-1]


def test_the_apolipoproteins_of_real_plasma(data):
    files = sorted((data / "breast_plasma" / "spectra").iterdir())[::8]
    result, forms = seldi_openms.run(files), read_forms("plasma")
    for factor in 0.999, 1, 1.001:
        clusters = result.clusters.assign(mz=result.clusters["mz"] * factor)
        found = named(clusters, result.matrix().to_numpy(), forms)
        for mz in 6432, 6631:
            assert {*found["protein"][(found["mz"] - mz).abs() < 15]} == {"Apolipoprotein C-I"}


def test_a_bad_list_is_refused_before_any_spectrum_is_read(tmp_path):
    (tmp_path / "a.csv").write_text("no spectrum")
    with pytest.raises(SeldiError, match=r"lost\.fasta"):
        seldi_openms.run(tmp_path / "a.csv", proteins=tmp_path / "lost.fasta")


@pytest.fixture(scope="module")
def simulated(exported, small_study, tmp_path_factory):
    """A saved run, annotated from its true proteins, with their names by cluster."""
    folder, masses = tmp_path_factory.mktemp("named"), small_study.proteins["mz"]
    names = [f"100% <protein> {mz:.0f}" for mz in masses]
    pd.DataFrame({"name": names, "mz": masses}).to_csv(folder / "own.csv")
    seldi_annotate.annotate(exported[1], folder / "own.csv", folder / "run")
    run = seldi_openms.open_run(folder / "run")
    found = run.clusters[run.clusters["candidate"] != ""].set_index("cluster")
    assert len(found) > len(masses) / 2
    assert all(abs(int(name[-4:]) - mz) < 5 for name, mz in found[["candidate", "mz"]].to_numpy())
    return run, found["candidate"].to_dict()


def accessions(features):
    return {
        feature.getMetaValue("cluster"): hit.getPeptideEvidences()[0].getProteinAccession()
        for feature in features
        for identification in feature.getPeptideIdentifications()
        for hit in identification.getHits()
    }


def test_names_are_identifications_in_the_maps(simulated, call):
    run, names = simulated
    path, features = run.folder / "study.consensusXML", min(run.folder.glob("features/*"))
    oms.ConsensusXMLFile().load(for_openms(path), study := oms.ConsensusMap())
    oms.FeatureXMLFile().load(for_openms(features), sample := oms.FeatureMap())
    assert accessions(study) == accessions(run.consensus_map()) == names
    assert accessions(sample) == accessions(run.feature_maps()[sample.getMetaValue("sample")]) != {}
    for file in path, features:
        assert "Success" in call("FileInfo", "-in", file, "-v")


def test_msstats_takes_the_named_clusters(simulated, call, tmp_path):
    run, names = simulated
    rows = [*enumerate(run.samples[["sample", "group"]].to_numpy(), 1)]
    (design := tmp_path / "design.tsv").write_text(
        "Fraction_Group\tFraction\tSpectra_Filepath\tLabel\tSample\n"
        + "".join(f"{n}\t1\t{sample}.mzML\t1\t{n}\n" for n, (sample, _) in rows)
        + "\nSample\tMSstats_Condition\tMSstats_BioReplicate\n"
        + "".join(f"{n}\t{group}\t{n}\n" for n, (_, group) in rows)
    )
    path, out = run.folder / "study.consensusXML", tmp_path / "msstats.csv"
    call("MSstatsConverter", "-in", path, "-in_design", design, "-out", out)
    assert {*pd.read_csv(out)["ProteinName"]} == {*names.values()}


def test_names_are_in_mztab_and_the_plots(simulated):
    run, names = simulated
    lines = [line.split("\t") for line in (run.folder / "study.mzTab").read_text().splitlines()]
    assert {cells[1] for cells in lines if cells[0] == "SML"} - {"null"} == {*names.values()}
    cluster, name = min(names.items())
    assert run.plot_cluster(cluster, kind="heights").get_title().endswith(f"perhaps {name}")
    assert any("<protein>" in text.get_text() for text in run.plot_volcano().texts)


def test_the_topp_tool_names_a_map(simulated, exported, call, tmp_path):
    run, names = simulated
    given = "-in", exported[1] / "study.consensusXML", "-proteins", run.folder.parent / "own.csv"
    call("SeldiAnnotator", *given, "-out", tmp_path / "names.csv")
    found = pd.read_csv(tmp_path / "names.csv").query("rank == 1 and q_value <= 0.1")
    assert dict(found[["cluster", "protein"]].to_numpy()).items() >= names.items()
