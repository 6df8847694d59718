"""What an import writes: the case file and the preview."""
