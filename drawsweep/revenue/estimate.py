from drawsweep.revenue.duration import rescoring_seconds, seconds, welfare_seconds

__all__ = ["rescoring_seconds", "seconds", "welfare_seconds"]
