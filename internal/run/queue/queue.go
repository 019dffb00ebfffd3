// Package queue hands pricing to workers on other machines, through River on PostgreSQL.
//
// A run's [Client] cuts its work into jobs, and holds each until it has an
// answer. The database is only the meeting place: what it loses is sent again.
// Jobs wait in a River queue named after the build and the bits of a probe
// computation, so only a worker that gives the run's own bits can take them.
package queue

import (
	"regexp"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/pannier-go/pannier/internal/input/options"
)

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
	// pieceSeconds is about the least work of a piece of a simulation. A round of two or more is shared out.
	pieceSeconds float64
}

const runLeases = 4

var standard = tuning{beat: time.Second, lease: 30 * time.Second, pieceSeconds: 0.25}

// poolConfig reads the URL. No error quotes it.
func poolConfig(o options.Queue) (*pgxpool.Config, error) {
	if err := options.CheckDatabase(o.URL); err != nil {
		return nil, err
	}
	config, err := pgxpool.ParseConfig(string(o.URL))
	if err != nil {
		return nil, options.ErrDatabase
	}
	return config, options.ApplyLibpq(&config.ConnConfig.Config)
}
