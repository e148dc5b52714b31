# MALDIquant's table of heights, by the workflow and settings of its introduction. Called by peers.py:
#   Rscript heights.R FOLDER
# FOLDER has N.bin (m/z, then intensity, as doubles), and gets heights.csv.
suppressMessages(library(MALDIquant))
setwd(commandArgs(TRUE)[1])
spectra <- lapply(list.files(".", "bin$"), function(file) {
  values <- matrix(readBin(file, "double", file.size(file) / 8), ncol = 2)
  createMassSpectrum(values[, 1], values[, 2] - min(0, values[, 2]))
})
spectra <- transformIntensity(spectra, method = "sqrt")
spectra <- smoothIntensity(spectra, method = "SavitzkyGolay", halfWindowSize = 10)
spectra <- removeBaseline(spectra, method = "SNIP", iterations = 100)
spectra <- calibrateIntensity(spectra, method = "TIC")
spectra <- alignSpectra(spectra, halfWindowSize = 20, SNR = 2, tolerance = 0.002,
                        warpingMethod = "lowess", allowNoMatches = TRUE)
peaks <- detectPeaks(spectra, method = "MAD", halfWindowSize = 20, SNR = 2)
peaks <- filterPeaks(binPeaks(peaks, tolerance = 0.002), minFrequency = 0.25)
write.csv(intensityMatrix(peaks, spectra), "heights.csv", row.names = FALSE)
