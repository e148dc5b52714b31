"""What the host itself offers, through the same entry points and hooks as any plugin."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ..model.hookspecs import Reader, Writer, hookimpl

if TYPE_CHECKING:
    from ..model.step import Step


@hookimpl
def seldi_steps() -> list[type[Step]]:
    from ..engine.replicates import AverageReplicates

    return [AverageReplicates]


@hookimpl
def seldi_readers() -> list[Reader]:
    from ..readers import bruker, ciphergen, mzml, text

    def with_gzip(*suffixes: str) -> tuple[str, ...]:
        return (*suffixes, *(f"{suffix}.gz" for suffix in suffixes))

    texts = (".csv", ".tsv", ".txt", ".dat", ".xy", ".tab", ".asc", ".ascii", ".prn")
    return [
        Reader("Ciphergen XML", with_gzip(".xml"), ciphergen.read),
        Reader("two-column text", with_gzip(*texts), text.read),
        Reader("mzML", with_gzip(".mzml"), mzml.read),
        Reader("mzXML", with_gzip(".mzxml"), mzml.read_mzxml),
        Reader("Bruker flex", ("fid",), bruker.read),
    ]


@hookimpl
def seldi_writers() -> list[Writer]:
    from ..report import study
    from ..writers import excel, exports, map_files, mztab, run_folder

    return [
        Writer("tables", run_folder.write_tables),
        Writer("settings", run_folder.write_settings),
        Writer("featureXML", map_files.write_features),
        Writer("consensusXML", map_files.write_consensus),
        Writer("heights", exports.write_heights),
        Writer("mzTab", mztab.write),
        Writer("centroided", exports.write_centroided),
        Writer("processed", exports.write_processed, on_request=True),
        Writer("excel", excel.write, on_request=True),
        Writer("report", study.write),
    ]


@hookimpl
def seldi_recipes() -> list[Path]:
    return sorted((Path(__file__).parents[1] / "recipes").glob("*.toml"))
