"""The results of replays in words, tables and charts. Nothing here replays anything."""
