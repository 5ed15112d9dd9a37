"""Running plans: on threads or on an executor, with progress and cancelling."""
