"""Right-angled routes for edges."""
