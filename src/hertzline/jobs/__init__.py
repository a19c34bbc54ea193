"""Long work that keeps its progress on disk, so that the same call resumes."""
