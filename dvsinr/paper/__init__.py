"""The paper's results figures as sweeps, and a verdict on each of its claims."""
