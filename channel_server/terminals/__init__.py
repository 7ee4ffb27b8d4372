"""What the terminals do: pilots, receive directions, queues, fair weights and the link."""
