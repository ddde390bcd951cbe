"""Independent tasks on threads or workers, with checkpoints."""
