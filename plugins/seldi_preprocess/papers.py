"""The papers that the steps' Methods texts cite, by the words that cite them."""

PAPERS = {
    "Emanuele et al. 2012": "Emanuele VA II, Panicker G, Gurbaxani BM, Lin J-MS, Unger ER (2012). "
    "Sensitive and specific peak detection for SELDI-TOF mass spectrometry using a "
    "wavelet/neural-network based approach. PLoS ONE 7(11): e48103. "
    "doi:10.1371/journal.pone.0048103",
    "Meleth et al.": "Meleth S, Eltoum I-E, Zhu L, Oelschlager D, Piyathilake C, Chhieng D, "
    "Grizzle WE. Novel approaches to smoothing and comparing SELDI TOF spectra.",
}
