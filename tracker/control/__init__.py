"""The controller, over the mount and its alignment. No I/O."""
