"""Enrols a list of radios: registers the fixed ones, and has a bound key made for each."""
