"""The limits that are worth their fuel, over the rest of the cycle. See docs/auto.md."""
