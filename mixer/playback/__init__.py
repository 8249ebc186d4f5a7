"""Playing plans through the sound card while they are rendered."""
