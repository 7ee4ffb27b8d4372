"""Channels that are drawn at random: one file for each model, and what they share."""
