"""The ways in which the load may go, each like a past day or like last year."""
