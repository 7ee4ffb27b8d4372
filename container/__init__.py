"""What the image needs beyond the package. `python -m container` is Compose's channel server."""
