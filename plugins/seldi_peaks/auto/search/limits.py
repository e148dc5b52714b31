"""The tuned values of the search. Widths and gaps are in FWHMs, and z in pooled noise SDs."""

#: The z at which a peak is proposed, at which a band is, and which either needs to stay.
ENTER_Z, ENTER_BAND_Z, KEEP_Z = 2.0, 3.0, 2.3
#: Bands are sought at these widths, and may then be fitted up to twice as wide.
BAND_WIDTHS = (4.0, 8.0)
#: From these widths on, a peak is broad, and a band. Peaks whose widths differ by the second lie
#: on each other.
BROAD, BAND = 1.8, 3.0
#: Under the first gap, two peaks are one. Under the second they make a single maximum (Sparrow's
#: limit). Under the third, the lower may be the tail of the higher.
SAME, SPARROW, FLANK = 0.45, 0.8, 1.5
#: The z of a shoulder that tells a peak from a tail, and that which divides a single maximum.
SHOULDER_Z, RESOLVED_Z = 2.0, 3.0
#: The least and the most that the noise of two spectra is taken to correlate. Hum and matrix
#: ripples repeat faintly. What repeats more plainly than this is signal, such as a ladder of peaks.
NOISE_CORRELATION = (0.03, 0.2)
#: The usual SD, between spectra, of a peak's position and of its log width.
JITTER = 0.06
#: The share by which a tail varies between spectra, relative to the peak that it belongs to.
TAIL_VARIATION = 0.25
