"""The service's side of the computer: clocks, locks, sockets and systemd."""
