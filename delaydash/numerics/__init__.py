"""The compiled core. Arrays in, arrays out."""
