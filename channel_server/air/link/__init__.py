"""From SINRs to delivered bits: by Shannon's formula, or by NR's link adaptation."""
