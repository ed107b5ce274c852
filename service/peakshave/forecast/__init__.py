"""History and the caller's forecast in, a plan out. Pure, and handed only the past."""
