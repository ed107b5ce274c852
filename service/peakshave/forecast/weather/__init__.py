"""From temperatures to the weather's part of the load. docs/weather.md has the method."""
