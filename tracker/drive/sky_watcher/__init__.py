"""Sky-Watcher's motor boards, moved only by short gotos."""
