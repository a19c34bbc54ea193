"""From stamped rows to regular samples."""
