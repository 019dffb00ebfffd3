package options

import (
	"cmp"
	"errors"
	"fmt"
	"math"
)

// Marks is the marks section of the settings: how far another's value may be from ours before "pannier marks" calls it a break.
// The larger of relative and absolute is allowed, and the standard errors on top of that.
type Marks struct {
	// Relative is the share of our value that a difference may reach. It is 0.01 by default.
	Relative *float64 `json:"relative,omitempty"`
	// Absolute is the amount, in the run's currency, that a difference may reach in any position. It is 0.01 by default.
	Absolute *float64 `json:"absolute,omitempty"`
	// StdErrors is how many of our own standard errors are allowed for. It is 3 by default.
	StdErrors *float64 `json:"std_errors,omitempty"`
}

// Thresholds returns the three settings, with the default of each that is absent.
func (m Marks) Thresholds() (relative, absolute, stdErrors float64) {
	// Two desks' models of one exotic differ by about a percent, money is rounded to a cent, and chance seldom gives three errors.
	return *cmp.Or(m.Relative, new(0.01)), *cmp.Or(m.Absolute, new(0.01)), *cmp.Or(m.StdErrors, new(3.0))
}

// Validate returns an error for each bad setting, starting with its key.
func (m Marks) Validate() error {
	const mostErrors = 10
	var errs []error
	relative, absolute, stdErrors := m.Thresholds()
	if !(relative >= 0 && relative < 1) {
		errs = append(errs, fmt.Errorf("relative: %v is not a share of the value from 0 to under 1: write 1%% as 0.01", relative))
	}
	if !(absolute >= 0) || math.IsInf(absolute, 0) {
		errs = append(errs, fmt.Errorf("absolute: %v is not an amount of money of 0 or more", absolute))
	}
	if !(stdErrors >= 0 && stdErrors <= mostErrors) {
		errs = append(errs, fmt.Errorf("std_errors: %v must be from 0 to %d", stdErrors, mostErrors))
	}
	return errors.Join(errs...)
}
