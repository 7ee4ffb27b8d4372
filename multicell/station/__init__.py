"""What a station keeps around its strategy: its CSI, its weights, and checks of the answers."""
