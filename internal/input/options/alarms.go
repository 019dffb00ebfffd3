package options

import (
	"errors"
	"fmt"
	"slices"
)

// Alarms is the alarms section of the settings. With no URL, nothing is sent.
type Alarms struct {
	// Webhook gets a JSON POST for each failed, partial, stale or missed run, and each with an open doubt. It is never stored or logged.
	Webhook URL `json:"webhook"`
	// Heartbeat gets a GET after each good run, for a monitor that notices silence. It is never stored or logged.
	Heartbeat URL `json:"heartbeat"`
	// Format is the form of the webhook's body: json, slack, teams or google-chat. By default it is json.
	Format AlarmFormat `json:"format,omitempty"`
	// TimeoutSeconds is how long one call may take. A call that fails is tried twice more.
	TimeoutSeconds int `json:"timeout_seconds"`
}

// AlarmFormat is the form of a webhook's body. The empty one is PlainJSON.
type AlarmFormat string

// The formats.
const (
	PlainJSON  AlarmFormat = "json"
	Slack      AlarmFormat = "slack"
	Teams      AlarmFormat = "teams"
	GoogleChat AlarmFormat = "google-chat"
)

// DefaultAlarms returns options that send nothing.
func DefaultAlarms() Alarms { return Alarms{TimeoutSeconds: 10} }

// Validate returns an error for each bad setting, starting with its key. It quotes no URL.
func (o Alarms) Validate() error {
	errs := []error{o.Webhook.validate("webhook"), o.Heartbeat.validate("heartbeat")}
	if !slices.Contains([]AlarmFormat{"", PlainJSON, Slack, Teams, GoogleChat}, o.Format) {
		errs = append(errs, fmt.Errorf("format: %.40q is not one of json, slack, teams, google-chat", o.Format))
	}
	if o.TimeoutSeconds < 1 || o.TimeoutSeconds > 600 {
		errs = append(errs, fmt.Errorf("timeout_seconds: %d must be from 1 to 600", o.TimeoutSeconds))
	}
	return errors.Join(errs...)
}
