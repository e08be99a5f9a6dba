"""The pruned, penalised filter: a beam of firing scenarios, advanced sample by sample.

`layout` holds the state and `schedule` the order of the phases. Read those two first.
"""
