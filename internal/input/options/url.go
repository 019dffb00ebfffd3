// Package options holds the sections of the settings that belong to the queue, the schedule
// and the alarms. It stands apart from those, so that reading settings links neither the job queue nor the metrics.
package options

import (
	"fmt"
	"io"
	"net/url"
)

// URL is an address that may hold a secret in any part. However it is printed,
// logged or marshalled, it comes out as "withheld".
type URL string

// Withheld stands for a URL wherever one is written.
const Withheld = "withheld"

// MarshalText returns "withheld", or nothing for the empty URL.
func (u URL) MarshalText() ([]byte, error) {
	if u == "" {
		return nil, nil
	}
	return []byte(Withheld), nil
}

// Format prints what MarshalText returns, for every verb.
func (u URL) Format(f fmt.State, _ rune) {
	if u != "" {
		_, _ = io.WriteString(f, Withheld)
	}
}

func (u URL) validate(key string) error {
	if u == "" || u == Withheld { // settings read back from a run are still valid
		return nil
	}
	if parsed, err := url.Parse(string(u)); err != nil || parsed.Hostname() == "" || parsed.Scheme != "http" && parsed.Scheme != "https" {
		return fmt.Errorf("%s: not a web address: write it in full, starting with https:// or http://", key)
	}
	return nil
}
