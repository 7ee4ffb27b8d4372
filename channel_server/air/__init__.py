"""A slot's air side: channels and CSI go out, and beams are scored and carry bits."""
