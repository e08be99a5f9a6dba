"""The [amplifier] section, with a module for each family of amplifiers."""
