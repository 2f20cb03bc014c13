"""Work with a person who wears the sensors: check, cue, collect and follow."""
