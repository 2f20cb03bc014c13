"""Filter design, features and the integer twin of the firmware. Arrays in, arrays out."""
