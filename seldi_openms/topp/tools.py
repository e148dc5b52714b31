"""The tools."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import pyopenms as oms

from ..algorithms import ClusterStats, PeakFinder, SpectrumFilter
from ..algorithms.filters import filter_classes
from ..algorithms.param import INPUT_FILE, OUTPUT_FILE
from ..algorithms.peaks import on_map, run_in_order
from ..api import conversion
from ..api.analysis import with_step_for
from ..engine.consensus import read_consensus
from ..engine.table_stage import tabulated
from ..engine.workers import Progress
from ..files.staging import staged
from ..files.tables import write_table
from ..model import registry
from ..model.errors import NotProfile, SeldiError, log
from ..model.recipe import DEFAULT
from ..model.result import Result
from ..openms import bindings
from ..openms.experiment import from_native
from ..openms.feature_maps import feature_maps
from ..openms.xml_files import load, store
from ..readers import dispatch, mzml
from ..readers.checks import checked
from ..readers.consensus import load_consensus
from ..readers.survey import survey
from .tool import ALGORITHM, Exit, Failure, Option, Tool, failing_with

_IN, _OUT = (INPUT_FILE, "required"), (OUTPUT_FILE, "required")
_DESIGN = Option(
    "design",
    "",
    "An OpenMS experimental design or a sample sheet, with groups and replicates.",
    (INPUT_FILE,),
    ("tsv", "csv", "txt", "xlsx"),
)
_MAPS = {"consensusXML": oms.ConsensusXMLFile, "featureXML": oms.FeatureXMLFile}


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except NotProfile as error:
        raise Failure(Exit.INCOMPATIBLE_INPUT, error) from None
    except SeldiError as error:
        raise Failure(Exit.INPUT_CORRUPT, error) from None


@contextmanager
def _analysing(files: Sequence[Path]) -> Iterator[None]:
    """For work that reads as it goes: a failure is a file's if that fails alone too."""
    try:
        yield
    except SeldiError as error:
        with _reading():
            for file in files:
                dispatch.read_file(file)
        raise Failure(Exit.INCOMPATIBLE_INPUT, error) from None


@contextmanager
def _writing(target: str) -> Iterator[Path]:
    with failing_with(Exit.CANNOT_WRITE), staged(Path(target)) as draft:
        yield draft


def _known_formats() -> tuple[str, ...]:
    suffixes = [s for reader in registry.readers().values() for s in reader.suffixes]
    plain = (s.removesuffix(".gz").lstrip(".") for s in [*suffixes, ".zip", ".tar", ".tgz"])
    return tuple(
        dict.fromkeys(name.replace("mzml", "mzML").replace("mzxml", "mzXML") for name in plain)
    )


class SeldiConverter(Tool):
    """Convert Ciphergen XML, two-column text, Bruker fid and mzXML spectra to one mzML file."""

    category = "File Converter"
    options = (
        Option("in", [], "Spectra in any format that seldi-openms reads.", _IN, _known_formats()),
        Option("out", "", "The spectra, each with its sample's name.", _OUT, ("mzML",)),
    )

    def run(self, values: Mapping[str, Any], algorithm: None, progress: Progress | None) -> None:
        files = [Path(file) for file in values["in"]]
        with (
            _writing(values["out"]) as draft,
            _analysing([f for f in files if dispatch.reader_of(f)]),
        ):
            # `convert` insists on the extension, which workflow systems may not give.
            named = draft.with_name("out.mzML" + ".gz" * (draft.suffix.lower() == ".gz"))
            conversion.convert(files, named)
            named.replace(draft)


class _FilterTool(Tool):
    category = "Spectrum Processing: Peak Smoothing / Normalization"
    options = (
        Option("in", "", "Profile spectra.", _IN, ("mzML",)),
        Option("out", "", "The filtered spectra, with all their metadata.", _OUT, ("mzML",)),
    )
    filter: ClassVar[str]

    def algorithm(self, values: Mapping[str, Any]) -> SpectrumFilter:
        return filter_classes()[self.filter]()

    def run(
        self, values: Mapping[str, Any], algorithm: SpectrumFilter, progress: Progress | None
    ) -> None:
        with _reading():
            experiment = _load(Path(values["in"]))
        with failing_with(Exit.INCOMPATIBLE_INPUT):
            algorithm.filterExperiment(experiment, jobs=values["threads"], progress=progress)
        with _writing(values["out"]) as draft:
            store(oms.MzMLFile(), experiment, draft)


def _load(path: Path) -> oms.MSExperiment:
    """By OpenMS if it can, which keeps all metadata, and else by our more tolerant reader."""
    count = len(survey(path, "mzML"))
    if not count:
        raise Failure(Exit.INPUT_EMPTY, f"{path}: the file holds no spectrum")
    if (experiment := _load_natively(path, count)) is None:
        with mzml.mended(path) as copy:
            experiment = _load_natively(copy, count)
    if experiment is None:
        experiment = conversion.read(path)
        log.warning(
            "%s: OpenMS cannot read it, so of its metadata only the spectra's names, polarity and "
            "user parameters are kept. FileInfo -v tells what is wrong with it",
            path,
        )
    if not all(native.isSorted() for native in experiment):
        natives = experiment.getSpectra()
        for number, native in enumerate(natives, 1):
            place = f"{path}, spectrum {number}"
            checked(from_native(native, place, place), place)  # m/z may fall, but not turn
            native.sortByPosition()
        experiment.setSpectra(natives)
    return experiment


def _load_natively(path: Path, count: int) -> oms.MSExperiment | None:
    experiment = oms.MSExperiment()
    try:
        load(mzml.unsorted(oms.MzMLFile()), path, experiment)
    except RuntimeError:
        return None
    return experiment if experiment.size() == count else None


class SeldiDenoiser(_FilterTool):
    """Denoise linear TOF profiles by mA-S wavelet shrinkage, with a noise model fitted to them."""

    filter = "MasFilter"


class SeldiSmoother(_FilterTool):
    """Smooth linear TOF profiles with a zero-phase FIR filter, which keeps heights and areas."""

    filter = "FirFilter"


class SeldiPeakFinder(Tool):
    """Find, validate and measure the peaks of unprocessed linear TOF profiles."""

    category = "Quantitation"
    options = (
        Option("in", [], "The profile spectra of a study.", _IN, ("mzML",)),
        Option(
            "out",
            "",
            "The clusters of all samples, or the peaks of a single one.",
            (OUTPUT_FILE,),
            tuple(_MAPS),
        ),
        Option("out_type", "", "The format of 'out'; by default its extension.", (), (*_MAPS,)),
        Option(
            "out_features",
            [],
            "The peaks: a file for each sample or for each input file, in the order of the input.",
            (OUTPUT_FILE,),
            ("featureXML",),
        ),
        _DESIGN,
        Option("recipe", DEFAULT, "A recipe's name or file. The section 'algorithm' follows it."),
        Option(
            "ini_recipe",
            "",
            "The recipe that this INI file was written for. Leave it as it is.",
            ("advanced",),
        ),
    )

    def algorithm(self, values: Mapping[str, Any]) -> PeakFinder:
        return PeakFinder(values.get("recipe", DEFAULT))

    def defaults(self, values: Mapping[str, Any]) -> oms.Param:
        param = super().defaults(values)
        bindings.change(param, "ini_recipe", values.get("recipe", DEFAULT))
        return param

    def from_ini(self, ini: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
        """One recipe's defaults must not pass for the user's settings of another."""
        values = dict(ini)
        written_for = values.pop("ini_recipe", "")
        if not written_for or written_for == {**ini, **given}.get("recipe", DEFAULT):
            return values
        stale = bindings.values(self.defaults({"recipe": written_for}))
        return {k: v for k, v in values.items() if not k.startswith(ALGORITHM) or v != stale.get(k)}

    def run(
        self, values: Mapping[str, Any], algorithm: PeakFinder, progress: Progress | None
    ) -> None:
        out, each = values["out"], values["out_features"]
        if not out and not each:
            raise Failure(Exit.MISSING_PARAMETERS, "give -out, -out_features or both")
        kind = _map_kind(out, values["out_type"])
        files = [Path(file) for file in values["in"]]
        with _analysing(files):
            options = {"samples": values["design"] or None, "jobs": values["threads"]}
            result = run_in_order(files, algorithm.recipe, progress=progress, **options)
        count = len(result.samples)
        if (each and len(each) not in (count, len(files))) or (kind == "featureXML" and count > 1):
            raise Failure(
                Exit.ILLEGAL_PARAMETERS,
                f"a featureXML file holds one sample, and the input has {count}. "
                f"Name {count} files after -out_features, or a consensusXML file after -out",
            )
        maps = (features for _, features in feature_maps(result))
        for target, features in zip(
            each, maps if len(each) == count else _by_file(result, files), strict=False
        ):
            with _writing(target) as draft:
                store(oms.FeatureXMLFile(), features, draft)
        if out:
            found = (
                next(feature_maps(result))[1] if kind == "featureXML" else result.consensus_map()
            )
            with _writing(out) as draft:
                store(_MAPS[kind](), found, draft)


def _by_file(result: Result, files: Sequence[Path]) -> Iterator[oms.FeatureMap]:
    """Galaxy names one output for each input. Each feature then tells its sample."""
    maps = dict(feature_maps(result))
    for file in files:
        own = result.inputs["sample"][result.inputs["file"] == str(file.absolute())].unique()
        samples = [sample for sample in own if sample in maps]
        merged = oms.FeatureMap()
        merged.setUniqueId(maps[samples[0]].getUniqueId() if samples else 1)
        merged.setDataProcessing(next(iter(maps.values())).getDataProcessing())
        for sample in samples:
            for feature in maps[sample]:
                feature.setMetaValue("sample", sample)
                merged.push_back(feature)
        yield merged


def _map_kind(out: str, asked: str) -> str:
    named = [kind for kind in _MAPS if out.lower().removesuffix(".gz").endswith(kind.lower())]
    if asked and named not in ([], [asked]):
        raise Failure(Exit.ILLEGAL_PARAMETERS, f"{out}: its extension is not -out_type {asked}")
    return asked or (named or ["consensusXML"])[0]


class SeldiClusterStats(Tool):
    """Test the features of a consensus map for differences between groups of samples."""

    category = "Quantitation"
    options = (
        Option("in", "", "From SeldiPeakFinder or any feature linker.", _IN, ("consensusXML",)),
        Option("out", "", "A row for each cluster, measure and plain test.", _OUT, ("csv",)),
        Option(
            "out_markers",
            "",
            "The markers under the design, with fold changes and intervals.",
            (OUTPUT_FILE,),
            ("csv",),
        ),
        Option("out_groups", "", "Prevalence, mean and SEM by group.", (OUTPUT_FILE,), ("csv",)),
        Option("out_anova", "", "The two-way ANOVA with a covariate.", (OUTPUT_FILE,), ("csv",)),
        _DESIGN,
        Option("groups", [], "The groups to compare, reference first. By default all."),
    )

    def algorithm(self, values: Mapping[str, Any]) -> ClusterStats:
        return ClusterStats()

    def run(
        self, values: Mapping[str, Any], algorithm: ClusterStats, progress: Progress | None
    ) -> None:
        with _reading():
            consensus = load_consensus(Path(values["in"]))
        with failing_with(Exit.INCOMPATIBLE_INPUT):
            tables = algorithm.run(consensus, values["design"] or None, values["groups"])
        if values["out_anova"] and "anova" not in tables:
            raise Failure(Exit.ILLEGAL_PARAMETERS, "-out_anova needs -algorithm:covariate")
        for table in ("markers", "stats", "groups", "anova"):
            # Without groups there are no plain tests, and the markers are the answer.
            if target := values["out" if table == "stats" else f"out_{table}"]:
                with _writing(target) as draft:
                    write_table(tables.get(table, tables["markers"]), draft)


class SeldiAnnotator(Tool):
    """Suggest which protein each feature of a consensus map is, with an error rate from decoys."""

    category = "Identification of Proteins"
    options = (
        Option("in", "", "From SeldiPeakFinder or any feature linker.", _IN, ("consensusXML",)),
        Option("out", "", "A row for each cluster and candidate.", _OUT, ("csv",)),
        Option(
            "proteins",
            "",
            "FASTA, a download from UniProt, or names and masses. By default human plasma's.",
            (INPUT_FILE,),
            ("fasta", "txt", "xml", "tsv", "csv", "xlsx"),
        ),
    )

    def run(self, values: Mapping[str, Any], algorithm: None, progress: Progress | None) -> None:
        with _reading():
            consensus = load_consensus(Path(values["in"]))
        with failing_with(Exit.INCOMPATIBLE_INPUT):
            steps = registry.steps()["families"](), registry.steps()["annotate"]()
            recipe = with_step_for(
                on_map("names", *steps), "proteins", values["proteins"] or "plasma"
            )
            tables = tabulated(replace(read_consensus(consensus), recipe=recipe)).tables
        if "annotations" not in tables:
            raise Failure(Exit.INPUT_EMPTY, f"{values['in']}: the map holds no feature")
        with _writing(values["out"]) as draft:
            write_table(tables["annotations"], draft)


TOOLS: tuple[Tool, ...] = (
    SeldiConverter(),
    SeldiDenoiser(),
    SeldiSmoother(),
    SeldiPeakFinder(),
    SeldiClusterStats(),
    SeldiAnnotator(),
)
