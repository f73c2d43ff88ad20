"""What-if studies: one request, varied in every combination, and results set side by side."""
