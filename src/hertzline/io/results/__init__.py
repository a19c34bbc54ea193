"""What is written after a solve or a study."""
