"""The papers that the steps' Methods texts cite, by the words that cite them."""

PAPERS = {
    "Emanuele et al. 2012": "Emanuele VA II, Panicker G, Gurbaxani BM, Lin J-MS, Unger ER (2012). "
    "Sensitive and specific peak detection for SELDI-TOF mass spectrometry using a "
    "wavelet/neural-network based approach. PLoS ONE 7(11): e48103. "
    "doi:10.1371/journal.pone.0048103",
    "Meleth et al.": "Meleth S, Eltoum I-E, Zhu L, Oelschlager D, Piyathilake C, Chhieng D, "
    "Grizzle WE. Novel approaches to smoothing and comparing SELDI TOF spectra.",
    "Wegdam et al. 2009": "Wegdam W, Moerland PD, Buist MR, Ver Loren van Themaat E, Bleijlevens "
    "B, Hoefsloot HCJ, de Koster CG, Aerts JFMG (2009). Classification-based comparison of "
    "pre-processing methods for interpretation of mass spectrometry generated clinical datasets. "
    "Proteome Science 7: 19. doi:10.1186/1477-5956-7-19",
}
