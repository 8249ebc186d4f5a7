"""Pictures of tracks and plans: as text for the terminal, and as files through matplotlib."""
