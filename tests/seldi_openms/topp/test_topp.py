"""The TOPP tools: their options and exit codes, and their place in OpenMS and CWL workflows."""

import hashlib
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyopenms as oms
import pytest
from click.testing import CliRunner
from lxml import etree

from seldi_openms import SeldiError, cli
from seldi_openms.algorithms import ClusterStats, FirFilter, MasFilter, PeakFinder
from seldi_openms.engine.consensus import read_consensus
from seldi_openms.openms.bindings import decoded
from seldi_openms.topp import program
from seldi_openms.topp.installation import register
from seldi_openms.topp.tools import TOOLS
from small_inputs import for_openms

NAMES = [tool.name for tool in TOOLS]


def topp(name, *arguments):
    return program.main(TOOLS[NAMES.index(name)], [str(word) for word in arguments])


def load(path):
    experiment = oms.MSExperiment()
    oms.MzMLFile().load(for_openms(path), experiment)
    return experiment


def intensities(experiment):
    return np.array([spectrum.get_peaks()[1] for spectrum in experiment])


def filtered(algorithm, path, **values):
    experiment = load(path)
    algorithm.setParameters(values)
    algorithm.filterExperiment(experiment)
    return experiment


def read_ini(path):
    param = oms.Param()
    oms.ParamXMLFile().load(for_openms(path), param)
    return param


@pytest.fixture
def here(study_folder, tmp_path, monkeypatch):
    """The current folder, with the study as `in.mzML`."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(study_folder / "all.mzML", "in.mzML")
    return tmp_path


def test_converter(small_study, here):
    small_study.write("vendor", "xml")
    files = sorted(Path("vendor/spectra").iterdir())
    assert topp("SeldiConverter", "-in", *files, "-out", "out.mzML") == 0
    expected = intensities(load("in.mzML"))  # which the vendor's format rounds to counts
    np.testing.assert_allclose(intensities(load("out.mzML")), expected, atol=0.501)
    assert [s.getMetaValue("sample") for s in load("out.mzML")] == [file.stem for file in files]


def test_command_line_beats_ini_beats_default(here):
    options = ("-algorithm:threshold", 16, "-algorithm:levels", 4, "-algorithm:calibrate", "false")
    assert topp("SeldiDenoiser", "-write_ini", "a.ini", "-in", "in.mzML", *options) == 0
    assert topp("SeldiDenoiser", "-ini", "a.ini", "-out", "o.mzML", "-algorithm:levels", 5) == 0
    expected = filtered(MasFilter(), "in.mzML", threshold=16, levels=5, calibrate=False)
    np.testing.assert_array_equal(intensities(load("o.mzML")), intensities(expected))


def test_instances_and_common_section(here):
    param = oms.Param()
    param.setValue("common:log", "é.log")
    param.setValue("SeldiSmoother:2:algorithm:order", 90)
    oms.ParamXMLFile().store(for_openms("a.ini"), param)
    text = Path("a.ini").read_bytes().replace(b"ISO-8859-1", b"UTF-8")
    Path("a.ini").write_bytes(text)
    files = ("-in", "in.mzML", "-out", "o.mzML", "-no_progress", "-force", "-test", "-debug", 0)
    assert topp("SeldiSmoother", *files, "-ini", "a.ini", "-instance", 2) == 0
    expected = filtered(FirFilter(), "in.mzML", order=90)
    np.testing.assert_array_equal(intensities(load("o.mzML")), intensities(expected))
    assert "finished" in Path("é.log").read_text()


def test_nested_common_values_apply_where_the_tool_knows_them(here):
    param = oms.Param()
    param.setValue("common:algorithm:order", 90)
    param.setValue("common:algorithm:of_another_tool", 1)
    oms.ParamXMLFile().store(for_openms("a.ini"), param)
    assert topp("SeldiSmoother", "-in", "in.mzML", "-out", "o.mzML", "-ini", "a.ini") == 0
    expected = filtered(FirFilter(), "in.mzML", order=90)
    np.testing.assert_array_equal(intensities(load("o.mzML")), intensities(expected))
    before, tag, after = Path("o.mzML").read_bytes().partition(b"<fileChecksum>")
    assert after.startswith(f"{hashlib.sha1(before + tag).hexdigest()}</".encode())


def test_threads_change_no_byte_and_history_is_kept(here, call):
    native = "native.mzML"
    call("NoiseFilterSGolay", "-in", "in.mzML", "-out", native)
    call("SeldiDenoiser", "-in", native, "-out", "two.mzML", "-threads", 2)
    call("SeldiDenoiser", "-in", native, "-out", "one.mzML")
    assert Path("one.mzML").read_bytes() == Path("two.mzML").read_bytes()
    assert call("FileInfo", "-v", "-in", "one.mzML").count("Success") == 2
    for spectrum in load("one.mzML"):
        software = [record.getSoftware().getName() for record in spectrum.getDataProcessing()]
        assert software == [
            "seldi-openms",
            "TOPP NoiseFilterSGolay",
            "seldi-openms",
            "seldi-openms",
        ]


def test_peak_finder_then_statistics(exported, study_folder, here):
    result = exported[0]
    files = [study_folder / "spectra" / f"{name}.mzML" for name in result.samples["sample"]]
    design = ["Fraction_Group\tFraction\tSpectra_Filepath\tLabel\tSample\tMSstats_Condition"]
    design += [f"{n}\t1\t{f}\t1\t{f.stem}\t{f.stem.split('_')[0]}" for n, f in enumerate(files, 1)]
    Path("design.tsv").write_text("\n".join(design), "utf-8")
    each = [f"{n}.featureXML" for n in range(8)]
    outputs = ("-out", "a.consensusXML", "-out_features", *each)
    assert topp("SeldiPeakFinder", "-in", *files, *outputs, "-recipe", "libseldi") == 0
    for file, name in zip(each, result.samples["sample"], strict=True):
        features = oms.FeatureMap()
        oms.FeatureXMLFile().load(for_openms(file), features)
        assert features.getMetaValue("sample") == name
        assert features.size() == result.matrix("present").loc[name].sum()

    options = ("-design", "design.tsv", "-groups", "control", "case", "-out_groups", "g.csv")
    assert topp("SeldiClusterStats", "-in", "a.consensusXML", "-out", "s.csv", *options) == 0
    expected = result.stats.query("measure != 'area'")
    np.testing.assert_allclose(pd.read_csv("s.csv")["p"], expected["p"], rtol=1e-3)
    assert [*pd.read_csv("g.csv")["n_present"]] == [*result.tables["groups"]["n_present"]]


def test_anova_with_a_covariate_of_the_design(exported, here):
    result, out = exported
    result.samples[["sample", "group"]].assign(day=[*"aabbaabb"]).to_csv("d.csv", index=False)
    files = ("-in", out / "study.consensusXML", "-design", "d.csv", "-out", "s.csv")
    assert topp("SeldiClusterStats", *files, "-out_anova", "a.csv") == 6
    assert (
        topp("SeldiClusterStats", *files, "-out_anova", "a.csv", "-algorithm:covariate", "day") == 0
    )
    assert pd.read_csv("a.csv")["p"].count() > 10


@pytest.mark.parametrize("out", [["a.featureXML"], ["a.unknown", "-out_type", "featureXML"]])
def test_one_spectrum_to_featurexml(out, study_folder, here):
    assert topp("SeldiPeakFinder", "-in", study_folder / "spectra/case_2.mzML", "-out", *out) == 0
    assert len(etree.parse(out[0]).findall("featureList/feature")) > 3


def test_an_ini_of_another_recipe_gives_only_what_was_changed(here):
    assert topp("SeldiPeakFinder", "-write_ini", "a.ini", "-algorithm:min_mz", 6000) == 0
    other = ("-recipe", "libseldi", "-write_ini")
    assert topp("SeldiPeakFinder", "-ini", "a.ini", *other, "b.ini") == 0
    assert topp("SeldiPeakFinder", "-algorithm:min_mz", 6000, *other, "c.ini") == 0
    assert Path("b.ini").read_text() == Path("c.ini").read_text()
    files = ("-in", "in.mzML", "-out", "a.consensusXML")
    assert topp("SeldiPeakFinder", "-ini", "b.ini", *files) == 0
    assert read_consensus("a.consensusXML").clusters["mz"].min() > 6000


@pytest.fixture
def bad_files(here):
    whole = Path("in.mzML").read_bytes()
    Path("empty.mzML").touch()
    Path("cut.mzML").write_bytes(whole[: len(whole) // 2])
    Path("cut.ini").write_text("<PARAMETERS")
    picked = oms.MSExperiment()
    for spectrum in load("in.mzML"):
        oms.PeakPickerHiRes().pick(spectrum, centroids := oms.MSSpectrum())
        picked.addSpectrum(centroids)
    oms.MzMLFile().store(for_openms("picked.mzML"), picked)


SHARED_FAULTS = [
    ("-in missing.mzML -out o.mzML", 1),
    ("-in in.mzML -out o.mzML -ini missing.ini", 1),
    ("-in cut.mzML -out o.mzML", 3),
    ("-in empty.mzML -out o.mzML", 4),
    ("-in in.mzML -out nowhere/o.mzML", 5),
    ("-in in.mzML -out o.mzML -nonsense 1", 6),
    ("-in in.mzML -out o.featureXML", 6),
    ("-in in.mzML", 7),
    ("", 6),
]


@pytest.mark.parametrize(("line", "code"), SHARED_FAULTS)
def test_exit_codes_are_those_of_a_native_tool(line, code, bad_files, call):
    assert topp("SeldiSmoother", *line.split()) == code
    call("BaselineFilter", *line.split(), code=code)
    assert not Path("o.mzML").exists()


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("SeldiSmoother -in picked.mzML -out o.mzML", 11, "centroided"),
        ("SeldiSmoother -in in.mzML -out in.mzML", 6, "also an input"),
        ("SeldiSmoother -ini cut.ini", 3, "cut.ini: not an INI"),
        ("SeldiSmoother -algorithm:ordre 3", 6, "Did you mean '-algorithm:order'"),
        ("SeldiSmoother -algorithm:order many", 6, "a whole number"),
        ("SeldiSmoother -threads -1", 6, "out of range"),
        ("SeldiDenoiser -algorithm:threshold -1", 6, "from 0"),
        ("SeldiConverter -in cut.mzML -out o.mzML", 3, "cut.mzML"),
        ("SeldiPeakFinder -in in.mzML", 7, "-out_features"),
        ("SeldiPeakFinder -in in.mzML cut.mzML -out o.consensusXML", 3, "cut.mzML"),
        ("SeldiPeakFinder -in picked.mzML -out o.consensusXML", 11, "centroided"),
        ("SeldiPeakFinder -in in.mzML -out o.featureXML -recipe libseldi", 6, "the input has 8"),
        ("SeldiPeakFinder -recipe libseld", 6, "Did you mean 'libseldi'"),
        ("SeldiClusterStats -in cut.ini -out o.csv", 6, "takes *.consensusXML"),
    ],
)
def test_faults_are_explained(line, code, message, bad_files, capsys):
    before = sorted(Path().iterdir())
    assert topp(*line.split()) == code
    assert message in capsys.readouterr().err
    assert sorted(Path().iterdir()) == before


@pytest.mark.parametrize("name", NAMES)
def test_descriptions(name, here, tool, capsys):
    assert topp(name, "-write_ini", "a.ini", "-write_ctd", ".", "-write_cwl", ".") == 0
    schemas = Path(tool("FileInfo")).resolve().parents[1] / "share/openms/SCHEMAS"
    etree.XMLSchema(file=schemas / "CTD_0_3.xsd").assertValid(etree.parse(f"{name}.ctd"))
    etree.XMLSchema(file=schemas / "Param_1_7_0.xsd").assertValid(etree.parse("a.ini"))
    assert topp(name, "-ini", "a.ini", "-write_ini", "b.ini") == 0
    assert Path("a.ini").read_bytes() == Path("b.ini").read_bytes()

    keys = set(decoded(read_ini("a.ini").copy(f"{name}:1:", True).keys()))
    assert {"in", "out", "threads", "log", "debug", "no_progress", "force", "test"} <= keys
    bindings = json.loads(Path(f"{name}.cwl").read_text())["inputs"].values()
    assert {b["inputBinding"]["prefix"][1:] for b in bindings} == keys - {"log", "ini_recipe"}
    assert topp(name, "--helphelp") == 0
    assert keys <= {word.strip("-*") for word in capsys.readouterr().out.split()}


def test_cwltool_runs_the_denoiser(here, call):
    assert topp("SeldiDenoiser", "-write_cwl", ".") == 0
    job = {"in": {"class": "File", "path": "in.mzML"}, "out": "o.mzML"}
    job |= {"algorithm__threshold": 16, "algorithm__calibrate": False}
    Path("job.json").write_text(json.dumps(job))
    call("cwltool", "--no-container", "SeldiDenoiser.cwl", "job.json")
    expected = filtered(MasFilter(), "in.mzML", threshold=16, calibrate=False)
    np.testing.assert_array_equal(intensities(load("o.mzML")), intensities(expected))


@pytest.fixture
def execute(examples, here, tool, call):
    """Run an example in a copy of an installation, since tools must lie beside the program."""
    programs = here / "openms" / "bin"
    programs.mkdir(parents=True)
    shutil.copy(tool("ExecutePipeline"), programs)
    for name in ("FileFilter", "BaselineFilter", "ConsensusMapNormalizer"):
        (programs / name).symlink_to(tool(name))
    assert CliRunner().invoke(cli.main, ["register", str(programs.parent)]).exit_code == 0
    shutil.copy("in.mzML", "spectra.mzML")

    def run(name):
        workflow = shutil.copy(examples / name, here)
        call(programs / "ExecutePipeline", "-in", workflow, "-out_dir", here)
        (out,) = here.glob("TOPPAS_out/*/*")
        return out

    return run


def test_toppas_study(execute, small_study, call):
    small_study.samples[["sample", "group"]].to_csv("design.tsv", sep="\t", index=False)
    found = pd.read_csv(execute("study.toppas"))

    oms.ConsensusXMLFile().store(for_openms("a.consensusXML"), PeakFinder().run(load("in.mzML"))[1])
    files = ("-in", "a.consensusXML", "-out", "b.consensusXML")
    call("ConsensusMapNormalizer", *files, "-algorithm_type", "median")
    expected = ClusterStats().run("b.consensusXML", "design.tsv")["stats"]
    assert expected["p"].count() > 20
    np.testing.assert_allclose(found[["mz", "p"]], expected[["mz", "p"]], rtol=1e-6)


def test_toppas_denoiser_between_native_tools(execute, call):
    out = execute("denoise.toppas")
    filtered_here = filtered(MasFilter(), "in.mzML", threshold=16)
    oms.MzMLFile().store(for_openms("denoised.mzML"), filtered_here)
    call("BaselineFilter", "-in", "denoised.mzML", "-out", "o.mzML", "-struc_elem_length", 300)
    np.testing.assert_array_equal(intensities(load(out)), intensities(load("o.mzML")))
    software = [record.getSoftware().getName() for record in load(out)[7].getDataProcessing()]
    assert software[1:] == ["FileFilter", "seldi-openms", "seldi-openms", "BaselineFilter"]


def test_register_harms_nothing(tmp_path):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "ExecutePipeline").touch()
    with pytest.raises(SeldiError, match="Name the one above it"):
        register(tmp_path / "bin")
    other = tmp_path / "bin" / ("SeldiSmoother" + ".exe" * (sys.platform == "win32"))
    other.write_text("someone else's")
    with pytest.raises(SeldiError, match="another program has this name"):
        register(tmp_path)
    assert other.read_text() == "someone else's"
    assert register(tmp_path, force=True) == register(tmp_path)
    listing = (tmp_path / "share/OpenMS/TOOLS/seldi-openms.tsv").read_text().splitlines()
    assert [line.split("\t")[0] for line in listing] == NAMES


def test_galaxy_names_one_feature_file_for_each_input(study_folder, exported, tmp_path):
    out = tmp_path / "all.featureXML"
    arguments = "-in", study_folder / "all.mzML", "-out_features", out, "-recipe", "libseldi"
    assert topp("SeldiPeakFinder", *arguments) == 0
    features = oms.FeatureMap()
    oms.FeatureXMLFile().load(for_openms(out), features)
    samples = [feature.getMetaValue("sample") for feature in features]
    counts = exported[0].matrix("present").sum(axis=1)
    assert {name: samples.count(name) for name in samples} == counts.to_dict()
    assert len({feature.getUniqueId() for feature in features}) == len(samples)


def test_the_converter_declares_its_formats(tmp_path):
    assert topp("SeldiConverter", "-write_ctd", tmp_path) == 0
    text = (tmp_path / "SeldiConverter.ctd").read_text("utf-8")
    (line,) = [line for line in text.splitlines() if 'name="in"' in line]
    assert all(f"*.{name}" in line for name in ("xml", "csv", "mzXML", "zip"))
