"""The signal processing that every stage of a render shares."""
