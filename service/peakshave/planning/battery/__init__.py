"""The limits that a charge can hold, over the coming hours. See docs/battery.md."""
