"""Random processes: their spectra, envelopes and sample paths."""
