# Under /tmp, since the server's own user must reach it when make is run as root.
POSTGRES_DIR ?= /tmp/pannier-postgres-$(shell id -u)

.PHONY: postgres postgres-stop test-queue bench-queue

# Starts a throw-away PostgreSQL on loopback. The tests find it after: eval "$(make -s postgres)"
postgres:
	@url=$$(scripts/postgres.sh start $(POSTGRES_DIR)) && echo "export PANNIER_POSTGRES='$$url'"

postgres-stop:
	@scripts/postgres.sh stop $(POSTGRES_DIR)

with-postgres = dir=$$(mktemp -d /tmp/pannier-postgres.XXXXXX) && trap 'scripts/postgres.sh stop $$dir' EXIT && \
	PANNIER_POSTGRES=$$(scripts/postgres.sh start $$dir) && export PANNIER_POSTGRES &&

# The queue's faults with the timings that users get, which takes a few minutes.
test-queue:
	$(with-postgres) $(GO) test -count 1 -v ./internal/run/queue -standard-timings

# The cost of a job, and whole commands with no queue and with one and two workers of one core each.
bench-queue:
	$(with-postgres) $(GO) test -run '^$$' -bench . -benchtime 2s ./internal/run/queue && \
	$(GO) test -run '^$$' -bench Workers -benchtime 1x -timeout 30m ./cmd/pannier
