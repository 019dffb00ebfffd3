package web

import (
	"context"
	"fmt"
	"time"
)

// Download is one body, under a name that holds no secret.
type Download struct {
	Name string
	Data []byte
}

// Chain is the replies that make up one symbol's option chain.
type Chain struct {
	Replies []Download
	// Lost lists the expiries that could not be had.
	Lost []LostExpiry
}

// LostExpiry is an expiry whose request failed.
type LostExpiry struct {
	Expiry time.Time
	Cause  error
}

// mostExpiries is well above the 60 or so of the largest index.
const mostExpiries = 500

// Collect adds a reply for each of the pending expiries, of listed in all. It goes on past those that fail,
// unless they are more than half: the source is then taken to be down, so that a retry or a fallback gets its turn.
func (c *Chain) Collect(ctx context.Context, pending []time.Time, listed int, get func(expiry time.Time) ([]Download, error)) error {
	if listed > mostExpiries {
		return fmt.Errorf("the reply lists %d expiries, past the limit of %d: check the URLs in market.live", listed, mostExpiries)
	}
	for _, expiry := range pending {
		replies, err := get(expiry)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case err == nil:
			c.Replies = append(c.Replies, replies...)
		case 2*(len(c.Lost)+1) > listed:
			c.Replies = append(c.Replies, replies...)
			return fmt.Errorf("%d of %d expiries failed: %w", len(c.Lost)+1, listed, err)
		default:
			c.Lost = append(c.Lost, LostExpiry{expiry, err})
		}
	}
	return nil
}
