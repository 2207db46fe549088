"""The service's side of the mount: motion, commands, and what is saved of them."""
