"""Lee waves from terrain and a profile."""
