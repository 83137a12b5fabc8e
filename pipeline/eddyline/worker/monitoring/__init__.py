"""What a worker shows of itself: metrics, lag, readiness and the page."""
