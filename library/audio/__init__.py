"""Reading music files.

Audio everywhere in the project is float32 with time on axis 0: (samples, channels), or (samples,)
where a name says mono. Time zero is the first sample that a gapless decoder plays.
"""
