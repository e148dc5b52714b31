# MALDIquant's usual workflow, from CSV files to a table of intensities.
# Usage: Rscript maldiquant.R FOLDER OUT.csv CORES
suppressMessages(library(MALDIquant))
arguments <- commandArgs(TRUE)
cores <- as.integer(arguments[3])
# All steps on single spectra in one visit, so that the processes are forked only once for them.
spectra <- parallel::mclapply(list.files(arguments[1], full.names = TRUE), function(file) {
  # The fastest reader of base R.
  columns <- scan(file, list(0, 0), sep = ",", skip = 1, quiet = TRUE)
  kept <- columns[[1]] >= 2000
  spectrum <- createMassSpectrum(columns[[1]][kept], columns[[2]][kept])
  spectrum <- transformIntensity(spectrum, method = "sqrt")
  spectrum <- smoothIntensity(spectrum, method = "SavitzkyGolay", halfWindowSize = 10)
  spectrum <- removeBaseline(spectrum, method = "SNIP", iterations = 100)
  calibrateIntensity(spectrum, method = "TIC")
}, mc.cores = cores)
detected <- function() {
  detectPeaks(spectra, method = "MAD", halfWindowSize = 20, SNR = 2, mc.cores = cores)
}
# What alignSpectra does, which itself takes no mc.cores.
warps <- determineWarpingFunctions(detected(), tolerance = 0.002, method = "lowess")
spectra <- warpMassSpectra(spectra, warps)
peaks <- filterPeaks(binPeaks(detected(), tolerance = 0.002), minFrequency = 0.25)
write.csv(intensityMatrix(peaks, spectra), arguments[2])
