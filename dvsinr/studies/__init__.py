"""Many runs of one scenario: what varies, who runs them, and what they come to."""
