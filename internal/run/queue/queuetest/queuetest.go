// Package queuetest gives a test a PostgreSQL database of its own.
package queuetest

import (
	"context"
	"crypto/rand"
	"net/url"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/pannier-go/pannier/internal/testkit"
)

// Server returns the URL in PANNIER_POSTGRES, or skips the test.
func Server(t testing.TB) string {
	server := os.Getenv("PANNIER_POSTGRES")
	if server == "" {
		testkit.Missing(t, `needs PostgreSQL: eval "$(make -s postgres)" starts one and sets PANNIER_POSTGRES`)
	}
	return server
}

// Database returns the URL of an empty database on that server, which is dropped when the test ends.
func Database(t testing.TB) string {
	t.Helper()
	server, name := Server(t), "pannier_test_"+strings.ToLower(rand.Text())
	testkit.NoError(t, Exec(server, "create database "+name))
	t.Cleanup(func() { testkit.NoError(t, Exec(server, "drop database "+name+" with (force)")) })
	u := testkit.Must(url.Parse(server))(t)
	u.Path = name
	return u.String()
}

// Exec runs a statement on a connection of its own, and scans its one row if there is anywhere to put it.
func Exec(database, sql string, into ...any) error {
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, database)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	if len(into) > 0 {
		return conn.QueryRow(ctx, sql).Scan(into...)
	}
	_, err = conn.Exec(ctx, sql)
	return err
}

// Left counts the jobs and payloads in a queue.
func Left(t testing.TB, database string) (n int) {
	t.Helper()
	testkit.NoError(t, Exec(database, `select (select count(*) from pannier_queue.river_job)
		+ (select count(*) from pannier_queue.payloads) + (select count(*) from pannier_queue.parts)`, &n))
	return n
}

// Await returns when done does, and ends the test if that takes minutes.
func Await(t testing.TB, what string, done func() bool) {
	t.Helper()
	for start := time.Now(); !done(); time.Sleep(100 * time.Millisecond) {
		if time.Since(start) > 3*time.Minute {
			t.Fatal("gave up waiting for " + what)
		}
	}
}

// A Log holds what is written to it, and may be read meanwhile.
type Log struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *Log) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *Log) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// Await returns when the log holds text.
func (l *Log) Await(t testing.TB, text string) {
	t.Helper()
	Await(t, "a log to say "+text, func() bool { return strings.Contains(l.String(), text) })
}
