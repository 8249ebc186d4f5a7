"""From a plan to sound.

    tape -> deck (levelled, stretched) -> mixdown (transitions) -> limiter -> encoder or player

Audio is float32, shaped (samples, 2), at `settings.RATE`. Whole numbers count samples.
"""
