"""A slot's rounds: who takes part, who acts when, and which backhaul messages are due."""
