"""The PSYONIC Ability Hand."""
