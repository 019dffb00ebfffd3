.PHONY: papers

# Repeats the source papers' experiments, and rewrites the tables and charts of docs/papers.md.
papers:
	$(GO) run ./bench/papers docs/papers.md
