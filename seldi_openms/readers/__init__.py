"""One module for each format that is read: spectra, sample sheets, labels and recipes."""
