# From a folder of spectra to a matrix file: Rscript maldiquant.R FOLDER FORMAT CORES MATRIX PEAKS
suppressMessages({library(MALDIquant); library(MALDIquantForeign)})
given <- commandArgs(trailingOnly = TRUE)
cores <- as.integer(given[3])
read <- list(flex = importBrukerFlex, mzml = importMzMl, csv = importCsv)[[given[2]]]

spectra <- read(given[1], verbose = FALSE, mc.cores = cores)
spectra <- smoothIntensity(spectra, "SavitzkyGolay", halfWindowSize = 10, mc.cores = cores)
spectra <- removeBaseline(spectra, "SNIP", iterations = 100, mc.cores = cores)
peaks <- detectPeaks(spectra, halfWindowSize = 20, method = "MAD", SNR = 4, mc.cores = cores)
binned <- filterPeaks(binPeaks(peaks, tolerance = 0.002), minFrequency = 0.1)
write.csv(intensityMatrix(binned, spectra), given[4])

# The first spectra's peaks, to compare with peakbase's.
first <- lapply(head(peaks, 20), function(p) data.frame(file = metaData(p)$file, mz = mass(p)))
write.csv(do.call(rbind, first), given[5], row.names = FALSE)
