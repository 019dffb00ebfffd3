package queue

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"

	"github.com/pannier-go/pannier/internal/input/options"
)

const schema = "pannier_queue"

// tables stand beside River's. Every build must be able to read members, to say why it refuses another.
const tables = `
create table pannier_queue.members (
	id text primary key,
	slots integer not null, -- the jobs that a worker does at once; 0 for a run
	name text not null, version text not null, build text not null, cpu text not null, probe text not null,
	seen timestamptz not null default now());
create table pannier_queue.parts (
	run text references pannier_queue.members on delete cascade, hash text, data bytea not null,
	primary key (run, hash));
create table pannier_queue.payloads (
	run text references pannier_queue.members on delete cascade, number bigint, request bytea, reply bytea,
	primary key (run, number));
alter table pannier_queue.parts alter data set storage external;
alter table pannier_queue.payloads alter request set storage external, alter reply set storage external`

// setUpLock is the key of the advisory lock under which the schema is made: "pannier" in ASCII.
const setUpLock = 0x70616e6e696572

// jobArgs is what River holds of a job: where its payload is.
type jobArgs struct {
	Run    string `json:"run"`
	Number int64  `json:"number"`
}

func (jobArgs) Kind() string { return "pannier_price" }

// database is one process's connection to the queue.
type database struct {
	*pgxpool.Pool
	tuning
	self  member
	log   *slog.Logger
	swept time.Time
}

// connect waits for the server until ctx ends, and sets up the schema if it is the first.
func connect(ctx context.Context, o options.Queue, t tuning, self member, log *slog.Logger) (*database, error) {
	config, err := poolConfig(o)
	if err != nil {
		return nil, fmt.Errorf("queue.%w", err)
	}
	config.MaxConns = 4
	if config.ConnConfig.ConnectTimeout == 0 {
		config.ConnConfig.ConnectTimeout = 10 * time.Second
	}
	config.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
		// No commit need wait for the disk, since a run sends again what a crash loses.
		_, err := conn.Exec(ctx, "set synchronous_commit = off")
		return err
	}
	pool, err := pgxpool.NewWithConfig(context.WithoutCancel(ctx), config)
	if err != nil {
		return nil, err
	}
	db := &database{Pool: pool, tuning: t, self: self, log: log}
	if err := db.persist(ctx, db.setUp); err != nil {
		pool.Close()
		return nil, fmt.Errorf("cannot use the queue's database: %w", err)
	}
	return db, nil
}

func (db *database) setUp(ctx context.Context) error {
	pooled, err := db.Acquire(ctx)
	if err != nil {
		return err
	}
	conn := pooled.Hijack()
	defer conn.Close(ctx) // which frees the lock
	if _, err := conn.Exec(ctx, "select pg_advisory_lock($1)", setUpLock); err != nil {
		return err
	}
	// "If not exists" would demand the right to create even where nothing is lacking.
	for _, step := range []struct{ lacking, create string }{
		{"select to_regnamespace('pannier_queue') is null", "create schema pannier_queue"},
		{"select to_regclass('pannier_queue.members') is null", tables},
	} {
		var lacking bool
		if err = conn.QueryRow(ctx, step.lacking).Scan(&lacking); err == nil && lacking {
			_, err = conn.Exec(ctx, step.create)
		}
		if err != nil {
			return err
		}
	}
	migrator, err := rivermigrate.New(riverpgxv5.New(db.Pool), &rivermigrate.Config{Schema: schema, Logger: db.riverLog()})
	if err == nil {
		_, err = migrator.Migrate(ctx, rivermigrate.DirectionUp, nil)
	}
	return err
}

func (db *database) river(config river.Config) (*river.Client[pgx.Tx], error) {
	config.Schema, config.Logger = schema, db.riverLog()
	config.FetchCooldown, config.FetchPollInterval = river.FetchCooldownMin, db.beat/4
	return river.NewClient(riverpgxv5.New(db.Pool), &config)
}

// riverLog is silent unless every step is asked for: River reports an outage many times a second.
func (db *database) riverLog() *slog.Logger {
	if db.self.Slots > 0 && db.log.Enabled(context.Background(), slog.LevelDebug) {
		return db.log
	}
	return slog.New(slog.DiscardHandler)
}

// persist tries do until it succeeds, fails for good or ctx ends. It returns the last failure.
func (db *database) persist(ctx context.Context, do func(context.Context) error) (last error) {
	for {
		err := db.attempt(ctx, do)
		switch {
		case err == nil || errors.Is(err, pgx.ErrNoRows) || lasting(err):
			return err
		case ctx.Err() == nil && last == nil:
			db.log.Warn("waiting for the queue's database", "cause", err)
			fallthrough
		case ctx.Err() == nil || last == nil:
			last = err
		}
		if !sleep(ctx, db.beat/2) {
			if errors.Is(ctx.Err(), context.Canceled) {
				return ctx.Err()
			}
			return last
		}
	}
}

// attempt bounds do, since a connection to a machine that has vanished never fails by itself.
func (db *database) attempt(ctx context.Context, do func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	return do(ctx)
}

// lasting reports whether waiting cannot mend err: a wrong password, database, right or table, or a server too old.
func lasting(err error) bool {
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	return ok && len(refusal.Code) == 5 && slices.Contains([]string{"0A", "28", "3D", "3F", "42", "54"}, refusal.Code[:2])
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// silent is SQL for "more than $1 has passed since column". Time in which the server was down does not count.
func silent(column string) string {
	return "greatest(" + column + ", pg_postmaster_start_time()) < now() - $1::interval"
}

// sweep removes the members that died, with their payloads and jobs.
func (db *database) sweep(ctx context.Context) error {
	if time.Since(db.swept) < db.lease/2 {
		return nil
	}
	if _, err := db.Exec(ctx, "delete from pannier_queue.members where "+silent("seen"), runLeases*db.lease); err != nil {
		return err
	}
	db.swept = time.Now()
	_, err := db.Exec(ctx, `delete from pannier_queue.river_job where id in (select id from pannier_queue.river_job j
		where finalized_at is not null or not exists (select from pannier_queue.members where id = j.args->>'run')
		for update skip locked)`)
	return err
}

// leave removes this process from the queue, with its payloads and jobs, and closes the connections.
func (db *database) leave() {
	defer db.Close()
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	err := db.persist(ctx, func(ctx context.Context) error {
		_, err := db.Exec(ctx, `with gone as (delete from pannier_queue.members where id = $1)
			delete from pannier_queue.river_job where args @> jsonb_build_object('run', $1::text)`, db.self.ID)
		return err
	})
	if err != nil {
		db.log.Warn("could not sign off from the queue; the next process to use it will clear up", "cause", err)
	}
}
