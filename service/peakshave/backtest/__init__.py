"""Replays past load through the service's own decision function."""
