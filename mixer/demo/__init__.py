"""Music made from written scores, so that its beats, key and form are known exactly."""
