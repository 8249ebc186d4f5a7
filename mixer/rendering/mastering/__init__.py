"""The loudness and the peaks of a mix."""
