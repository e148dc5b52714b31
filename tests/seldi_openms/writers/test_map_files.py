"""The fast writers of featureXML and consensusXML say what OpenMS would."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyopenms as oms

import seldi_openms as seldi
from seldi_openms.openms.bindings import meta_keys
from small_inputs import for_openms, spectra, spectrum


def facts(item):
    return {key: item.getMetaValue(key) for key in meta_keys(item)}


def test_the_xml_files_hold_what_openms_would_write(tmp_path):
    names = ['a&b <"é">', "s2", "s3"]
    inputs = [replace(made, name=name) for made, name in zip(spectra(3), names, strict=True)]
    inputs[2] = spectrum("s3", 3, (400, 0, 500, 250))
    result = seldi.run(
        inputs, tmp_path, samples=pd.DataFrame({"file": names, "group": ["<x>", "", "y"]})
    )
    loaded = {}
    for path in (tmp_path / "features").iterdir():
        oms.FeatureXMLFile().load(for_openms(path), ours := oms.FeatureMap())
        loaded[ours.getMetaValue("sample")] = ours
    for name, expected in result.feature_maps().items():
        ours = loaded[name]
        assert (facts(ours), ours.getUniqueId()) == (facts(expected), expected.getUniqueId())
        assert len(ours.getDataProcessing()) == len(result.recipe.steps)
        for a, b in zip(ours, expected, strict=True):
            assert (a.getUniqueId(), a.getCharge()) == (b.getUniqueId(), 1)
            found, wanted = (
                [
                    *(f.getMZ(), f.getIntensity(), f.getOverallQuality(), f.getWidth()),
                    *(facts(f)[key] for key in ("cluster", "area")),
                    *np.ravel(f.getConvexHulls()[0].getHullPoints()),
                ]
                for f in (a, b)
            )
            np.testing.assert_allclose(found, wanted, rtol=1e-6)

    oms.ConsensusXMLFile().load(
        for_openms(tmp_path / "study.consensusXML"), ours := oms.ConsensusMap()
    )
    for a, b in zip(ours, result.consensus_map(), strict=True):
        assert [h.getUniqueId() for h in a.getFeatureList()] == [
            h.getUniqueId() for h in b.getFeatureList()
        ]
        found, wanted = (
            [f.getMZ(), f.getIntensity(), f.getQuality(), *facts(f).values()]
            + [
                v
                for h in f.getFeatureList()
                for v in (h.getMapIndex(), h.getMZ(), h.getIntensity())
            ]
            for f in (a, b)
        )
        np.testing.assert_allclose(found, wanted, rtol=1e-6)
