"""Every message of the protocol, and its form on the wire."""
