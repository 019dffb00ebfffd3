// Package fault classifies errors by the exit code that they end a command with.
package fault

import "errors"

// The exit codes.
const (
	ExitDone    = 0
	ExitFailed  = 1
	ExitInvalid = 2 // bad usage, settings, book or request
	ExitPartial = 3 // some contracts have no price
	ExitDiffers = 4 // a check found a difference
)

type classified struct {
	error
	code int
}

func (c classified) Unwrap() error { return c.error }

func classify(err error, code int) error {
	if err == nil {
		return nil
	}
	return classified{err, code}
}

// Invalid marks err, if any, as bad usage or a bad setting, book or request.
func Invalid(err error) error { return classify(err, ExitInvalid) }

// Partial marks err, if any, as work that ended with some contracts unpriced.
func Partial(err error) error { return classify(err, ExitPartial) }

// Differs marks err, if any, as a difference that a check found.
func Differs(err error) error { return classify(err, ExitDiffers) }

// ExitCode returns the code for err, by its outermost mark.
func ExitCode(err error) int {
	if err == nil {
		return ExitDone
	}
	if c, ok := errors.AsType[classified](err); ok {
		return c.code
	}
	return ExitFailed
}
