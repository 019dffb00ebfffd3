package options

import (
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/robfig/cron/v3"
)

// Schedule is the schedule section of the settings.
type Schedule struct {
	// AfterCloseMinutes is how long after each day's close its run starts. An early close brings the run forward.
	AfterCloseMinutes int `json:"after_close_minutes"`
	// Cron, if set, replaces after_close_minutes by five cron fields in the exchange's time zone,
	// such as "0 18 * * *". Each time, the last trading day to have closed is valued, unless it has been.
	Cron string `json:"cron"`
	// Retries is how many more times a run is tried after a fault that may pass.
	Retries int `json:"retries"`
	// RetryMinutes is the wait before the first of those tries. It doubles for each later one.
	RetryMinutes int `json:"retry_minutes"`
	// CatchUpDays is how many calendar days back a missed day is still run. Older ones are only reported.
	CatchUpDays int `json:"catch_up_days"`
	// Metrics is the address on which to serve /metrics, such as "127.0.0.1:9464". Empty serves none.
	Metrics string `json:"metrics"`
}

// DefaultSchedule returns a run two hours after each close, tried again after 10, 20 and 40 minutes.
func DefaultSchedule() Schedule {
	return Schedule{AfterCloseMinutes: 120, Retries: 3, RetryMinutes: 10, CatchUpDays: 14}
}

// Validate returns an error for each bad setting, starting with its key.
func (o Schedule) Validate() error {
	var errs []error
	within := func(key string, value, least, most int) {
		if value < least || value > most {
			errs = append(errs, fmt.Errorf("%s: %d must be from %d to %d", key, value, least, most))
		}
	}
	within("after_close_minutes", o.AfterCloseMinutes, 0, 18*60)
	within("retries", o.Retries, 0, 10)
	within("retry_minutes", o.RetryMinutes, 1, 12*60)
	within("catch_up_days", o.CatchUpDays, 0, 366)
	if o.Cron != "" {
		if _, err := ParseCron(o.Cron); err != nil {
			errs = append(errs, fmt.Errorf("cron: %q: %w", o.Cron, err))
		}
	}
	if o.Metrics != "" {
		_, port, _ := net.SplitHostPort(o.Metrics)
		if _, err := strconv.ParseUint(port, 10, 16); err != nil {
			errs = append(errs, fmt.Errorf("metrics: %q is not a host and port: write it as 127.0.0.1:9464", o.Metrics))
		}
	}
	return errors.Join(errs...)
}

// ParseCron returns a schedule that is read in the zone of the time it is given.
func ParseCron(spec string) (cron.Schedule, error) {
	if strings.Contains(spec, "TZ=") { // the library panics on some of these
		return nil, errors.New("the time zone is the calendar's: remove the prefix")
	}
	times, err := cron.NewParser(cron.Minute | cron.Hour | cron.Dom | cron.Month | cron.Dow).Parse(spec)
	if err != nil {
		return nil, fmt.Errorf("%w: write minute, hour, day, month and weekday (0 to 6), such as \"0 18 * * *\"", err)
	}
	if times.Next(time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)).IsZero() {
		return nil, errors.New("no day matches it: correct the day or the month")
	}
	return times, nil
}
