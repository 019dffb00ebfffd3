// Package queue hands pricing to workers on other machines, through River on PostgreSQL.
//
// A run's [Client] cuts its work into jobs, and holds each until it has an
// answer. The database is only the meeting place: what it loses is sent again.
// Jobs wait in a River queue named after the build and the bits of a probe
// computation, so only a worker that gives the run's own bits can take them.
package queue

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/pannier-go/pannier/internal/run/alarm"
)

// Options are the queue section of the settings.
type Options struct {
	// URL names the PostgreSQL database through which "run", "schedule" and "stress" hand pricing
	// to workers. Without it they price on this machine. It is never stored or logged.
	URL alarm.URL `json:"url"`
	// TimeoutSeconds is how long a run waits while no worker is at work, or the database does not answer.
	TimeoutSeconds int `json:"timeout_seconds"`
}

// DefaultOptions returns options that use no queue.
func DefaultOptions() Options { return Options{TimeoutSeconds: 300} }

const mostTimeoutSeconds = 24 * 60 * 60

// Validate returns an error for each bad setting, starting with its key. It quotes no part of the URL.
func (o Options) Validate() error {
	var errs []error
	if o.URL != "" {
		_, err := o.parse()
		errs = append(errs, err)
	}
	if o.TimeoutSeconds < 1 || o.TimeoutSeconds > mostTimeoutSeconds {
		errs = append(errs, fmt.Errorf("timeout_seconds: %d must be from 1 to %d", o.TimeoutSeconds, mostTimeoutSeconds))
	}
	return errors.Join(errs...)
}

var errURL = errors.New("url: not a PostgreSQL address, or a file that it names cannot be read: write the user, password, host and database " +
	"after postgres:// and percent-encode any punctuation in them")

// parse refuses a URL in which a piece of the password could pass for a host,
// a database or a parameter, since errors quote those.
func (o Options) parse() (*pgxpool.Config, error) {
	scheme, rest, _ := strings.Cut(string(o.URL), "://")
	user := rest[:max(0, strings.LastIndex(rest, "@"))]
	if scheme != "postgres" && scheme != "postgresql" || strings.ContainsAny(user, "@/?") || strings.Contains(rest, "#") {
		return nil, errURL
	}
	config, err := pgxpool.ParseConfig(string(o.URL))
	if err != nil {
		return nil, errURL // the driver's error quotes the URL
	}
	for name := range config.ConnConfig.RuntimeParams {
		if name != "application_name" && name != "options" && name != "timezone" {
			return nil, errors.New("url: it has an unknown parameter: correct it, or percent-encode any punctuation in the password")
		}
	}
	return config, nil
}

// Withhold returns text without any PostgreSQL URL, such as one that was typed in the wrong place.
func Withhold(text string) string {
	return regexp.MustCompile(`(?i)(postgres(?:ql)?://)(?:.*@)?[^\s"]+`).ReplaceAllString(text, "${1}withheld")
}

// tuning holds the timings and sizes, which tests shorten.
type tuning struct {
	// beat is how often a process shows that it lives, and looks after its jobs.
	beat time.Duration
	// lease is the silence after which a worker's jobs go to another. A run's payloads are kept for runLeases of them.
	lease time.Duration
	// pieceSeconds is about the least work of a piece of a simulation. A round of two or more is spread.
	pieceSeconds float64
}

const runLeases = 4

var standard = tuning{beat: time.Second, lease: 30 * time.Second, pieceSeconds: 0.25}
