"""The set's page: one HTML file that needs no server and no network."""
