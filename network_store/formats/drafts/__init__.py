"""A network as its file states it, and the stages that complete it, whatever the format."""
