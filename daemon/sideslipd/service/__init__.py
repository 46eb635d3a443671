"""The running daemon: its loop, systemd and the learned state."""
