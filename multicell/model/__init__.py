"""The system model: clusters, power limits, the SINR, quality functions, and problem P1."""
