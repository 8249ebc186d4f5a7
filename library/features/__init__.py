"""What is measured of the samples before any analysis: spectrograms, semitones and levels."""
