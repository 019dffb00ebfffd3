package alarm

import (
	"errors"
	"fmt"
	"io"
	"net/url"
)

// Options are the alarms section of the settings. With no URL, nothing is sent.
type Options struct {
	// Webhook gets a JSON POST for each failed, partial, stale or missed run. It is never stored or logged.
	Webhook URL `json:"webhook"`
	// Heartbeat gets a GET after each good run, for a monitor that notices silence. It is never stored or logged.
	Heartbeat URL `json:"heartbeat"`
	// TimeoutSeconds is how long one call may take. A call that fails is tried twice more.
	TimeoutSeconds int `json:"timeout_seconds"`
}

// DefaultOptions returns options that send nothing.
func DefaultOptions() Options { return Options{TimeoutSeconds: 10} }

// Validate returns an error for each bad setting, starting with its key. It quotes no URL.
func (o Options) Validate() error {
	errs := []error{o.Webhook.validate("webhook"), o.Heartbeat.validate("heartbeat")}
	if o.TimeoutSeconds < 1 || o.TimeoutSeconds > 600 {
		errs = append(errs, fmt.Errorf("timeout_seconds: %d must be from 1 to 600", o.TimeoutSeconds))
	}
	return errors.Join(errs...)
}

// URL is an address that may hold a secret in any part. However it is printed,
// logged or marshalled, it comes out as "withheld".
type URL string

const withheld = "withheld"

// MarshalText returns "withheld", or nothing for the empty URL.
func (u URL) MarshalText() ([]byte, error) {
	if u == "" {
		return nil, nil
	}
	return []byte(withheld), nil
}

// Format prints what MarshalText returns, for every verb.
func (u URL) Format(f fmt.State, _ rune) {
	if u != "" {
		_, _ = io.WriteString(f, withheld)
	}
}

func (u URL) validate(key string) error {
	if u == "" || u == withheld { // settings read back from a run are still valid
		return nil
	}
	if parsed, err := url.Parse(string(u)); err != nil || parsed.Hostname() == "" || parsed.Scheme != "http" && parsed.Scheme != "https" {
		return fmt.Errorf("%s: not a web address: write it in full, starting with https:// or http://", key)
	}
	return nil
}
