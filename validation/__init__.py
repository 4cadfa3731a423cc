"""Long checks of the statistics and of the job system, each behind a make target."""
