"""Reflector spectra are refused, and no linear spectrum is taken for one."""

import numpy as np
import pytest
from scipy import stats

import seldi_openms
from seldi_openms import SeldiError, Spectrum
from seldi_openms.engine.intake.finding import find
from seldi_openms.model.errors import NotSpectra
from seldi_openms.readers.dispatch import read_file
from seldi_openms.readers.isotopes import refuse_resolved
from small_inputs import spectrum, write_csv


def peptides(count, resolving_power, ends=(700, 4000), points=250_000, isotopes=8):
    rng, mz = np.random.default_rng(0), np.linspace(*np.sqrt(ends), points) ** 2
    intensity = 50 + 300 * np.exp(-(mz - ends[0]) / 800)
    for mass in np.exp(rng.uniform(*np.log(ends), count)):
        shares = stats.poisson.pmf(np.arange(isotopes), mass / 1800 * (isotopes > 1))
        for extra, height in enumerate(shares * rng.lognormal(6.5, 1.1)):
            centre, fwhm = mass + 1.00235 * extra, mass / resolving_power
            near = slice(*np.searchsorted(mz, [centre - 3 * fwhm, centre + 3 * fwhm]))
            intensity[near] += height * 16 ** -(((mz[near] - centre) / fwhm) ** 2)
    return Spectrum("digest", mz, rng.normal(intensity, np.sqrt(64 + intensity / 2)))


@pytest.mark.parametrize(("count", "power"), [(5, 15_000), (200, 8000), (3000, 25_000)])
def test_the_refusal_gives_the_resolving_power(count, power):
    with pytest.raises(SeldiError, match=r"'digest': its isotopes are resolved") as refusal:
        seldi_openms.run([peptides(count, power)])
    stated = str(refusal.value).split("about ")[1].split(")")[0]
    assert float(stated.replace(",", "")) == pytest.approx(power, rel=0.2)


def test_such_a_file_is_skipped_on_request_and_still_converted(tmp_path):
    write_csv(tmp_path / "in" / "linear.csv", spectrum("", 1))
    path = write_csv(tmp_path / "in" / "digest.csv", peptides(20, 12_000, (1000, 1500), 30_000))
    result = seldi_openms.run(tmp_path / "in", recipe="libseldi", min_mz=900, skip_bad=True)
    assert "reflector" in result.skipped[path]
    assert seldi_openms.convert(path, tmp_path / "digest.mzML") == 1


def spiky():
    source = peptides(30, 800)
    source.intensity[np.random.default_rng(1).integers(0, 250_000, 300)] += 1e5
    return source


LINEAR = {
    "crowded": lambda: peptides(4000, 2000, (1000, 100_000), isotopes=1),
    "resolved at its light end": lambda: peptides(300, 3000, (500, 10_000)),
    "spikes": spiky,
    "noise": lambda: peptides(0, 1),
}


@pytest.mark.parametrize("kind", LINEAR)
def test_linear_spectra_pass(kind):
    assert refuse_resolved(LINEAR[kind](), kind) is None


def test_real_linear_spectra_pass(data):
    count = 0
    for name in ("bruker_cubic", "bruker_species", "ciphergen_xml", "high_mass", "other_writers"):
        for path in find([data / name]):
            try:
                (source,) = read_file(path)
            except NotSpectra:
                continue
            refuse_resolved(source, path)
            count += 1
    assert count >= 14
