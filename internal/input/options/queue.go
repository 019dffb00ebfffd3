package options

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// Queue is the queue section of the settings.
type Queue struct {
	// URL names the PostgreSQL database through which "run", "schedule" and "stress" hand pricing
	// to workers. Without it they price on this machine. It is never stored or logged.
	URL URL `json:"url"`
	// TimeoutSeconds is how long a run waits while no worker is at work, or the database does not answer.
	TimeoutSeconds int `json:"timeout_seconds"`
}

// DefaultQueue returns options that use no queue.
func DefaultQueue() Queue { return Queue{TimeoutSeconds: 300} }

const mostTimeoutSeconds = 24 * 60 * 60

// Validate returns an error for each bad setting, starting with its key. It quotes no part of the URL.
func (o Queue) Validate() error {
	var errs []error
	if o.URL != "" {
		errs = append(errs, CheckDatabase(o.URL))
	}
	if o.TimeoutSeconds < 1 || o.TimeoutSeconds > mostTimeoutSeconds {
		errs = append(errs, fmt.Errorf("timeout_seconds: %d must be from 1 to %d", o.TimeoutSeconds, mostTimeoutSeconds))
	}
	return errors.Join(errs...)
}

// ErrDatabase refuses a queue's URL without quoting it, as the driver's own errors do.
var ErrDatabase = errors.New("url: not a PostgreSQL address, or a file that it names cannot be read: write the user, password, host and database " +
	"after postgres:// and percent-encode any punctuation in them")

// databaseParameters are those that a URL may set beyond the connection's own: the server's, the driver's and its pool's.
var databaseParameters = []string{
	"application_name", "options", "timezone",
	"statement_cache_capacity", "description_cache_capacity", "default_query_exec_mode",
	"pool_max_conns", "pool_min_conns", "pool_min_idle_conns", "pool_max_conn_lifetime", "pool_max_conn_lifetime_jitter",
	"pool_max_conn_idle_time", "pool_health_check_period", "pool_ping_timeout",
}

// CheckDatabase refuses a URL in which a piece of the password could pass for a host,
// a database or a parameter, since errors quote those.
func CheckDatabase(u URL) error {
	address := string(u)
	scheme, rest, _ := strings.Cut(address, "://")
	user := rest[:max(0, strings.LastIndex(rest, "@"))]
	if scheme != "postgres" && scheme != "postgresql" || strings.ContainsAny(user, "@/?") || strings.Contains(rest, "#") {
		return ErrDatabase
	}
	config, err := pgconn.ParseConfig(address)
	if err != nil {
		return ErrDatabase
	}
	if err := ApplyLibpq(config); err != nil {
		return err
	}
	for name := range config.RuntimeParams {
		if !slices.Contains(databaseParameters, name) {
			return errors.New("url: it has an unknown parameter: correct it, or percent-encode any punctuation in the password")
		}
	}
	return nil
}
