"""Penalised likelihood through the direct problem, averaged over a catalogue of priors."""
