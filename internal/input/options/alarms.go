package options

import (
	"errors"
	"fmt"
)

// Alarms is the alarms section of the settings. With no URL, nothing is sent.
type Alarms struct {
	// Webhook gets a JSON POST for each failed, partial, stale or missed run. It is never stored or logged.
	Webhook URL `json:"webhook"`
	// Heartbeat gets a GET after each good run, for a monitor that notices silence. It is never stored or logged.
	Heartbeat URL `json:"heartbeat"`
	// TimeoutSeconds is how long one call may take. A call that fails is tried twice more.
	TimeoutSeconds int `json:"timeout_seconds"`
}

// DefaultAlarms returns options that send nothing.
func DefaultAlarms() Alarms { return Alarms{TimeoutSeconds: 10} }

// Validate returns an error for each bad setting, starting with its key. It quotes no URL.
func (o Alarms) Validate() error {
	errs := []error{o.Webhook.validate("webhook"), o.Heartbeat.validate("heartbeat")}
	if o.TimeoutSeconds < 1 || o.TimeoutSeconds > 600 {
		errs = append(errs, fmt.Errorf("timeout_seconds: %d must be from 1 to 600", o.TimeoutSeconds))
	}
	return errors.Join(errs...)
}
