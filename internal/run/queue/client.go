package queue

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

// Use calls work with the engine, which prices through the queue if the options name one.
// When it returns, the queue holds nothing of that work, finished or not.
func Use(ctx context.Context, o options.Queue, log *slog.Logger, engine valuation.Engine, work func(valuation.Engine) error) error {
	if o.URL == "" {
		return work(engine)
	}
	c, err := open(ctx, o, standard, log)
	if err != nil {
		return err
	}
	defer c.close()
	engine.Remote = c
	return work(engine)
}

// A Client is one run's use of the queue. It is a [valuation.Remote], safe for concurrent use.
type Client struct {
	db     *database
	packer packer
	// packing bounds the jobs being encoded, each of which holds its markets uncompressed.
	packing chan struct{}
	// slots is the number of jobs that the fit workers can do at once.
	slots atomic.Int64
	jobs  chan *job
	// running ends, with the cause, when the dispatcher gives up or the client is closed.
	running context.Context
	stop    context.CancelCauseFunc
	stopped sync.WaitGroup
}

// A job is a request that awaits its reply.
type job struct {
	number  int64
	request []byte
	parts   parts
	losses  int
	reply   chan []byte
}

func open(ctx context.Context, o options.Queue, t tuning, log *slog.Logger) (*Client, error) {
	self, err := newMember(0)
	if err != nil {
		return nil, err
	}
	timeout := time.Duration(o.TimeoutSeconds) * time.Second
	opening, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	db, err := connect(opening, o, t, self, log)
	if err != nil {
		return nil, err
	}
	c := &Client{db: db, packer: packer{last: map[packed]remembered{}}, packing: make(chan struct{}, runtime.GOMAXPROCS(0)), jobs: make(chan *job, 1024)}
	d, err := newDispatcher(opening, c, timeout)
	if err != nil {
		db.leave()
		return nil, fmt.Errorf("cannot use the queue's database: %w", err)
	}
	c.running, c.stop = context.WithCancelCause(ctx)
	c.stopped.Go(func() { c.stop(d.run(c.running)) })
	return c, nil
}

// close cancels the jobs that are left, and removes every payload.
func (c *Client) close() {
	c.stop(errors.New("the queue is closed"))
	c.stopped.Wait()
	c.db.leave()
}

// ask has a worker answer the request that build makes.
func (c *Client) ask(ctx context.Context, build func() (request, []sharedMarket)) (out reply, err error) {
	j, err := c.prepare(ctx, build)
	if err != nil {
		return reply{}, err
	}
	for send := c.jobs; ; {
		select {
		case send <- j:
			send = nil
		case data := <-j.reply:
			if err = decode(data, &out); err == nil && out.Failure != "" {
				err = errors.New(out.Failure)
			}
			return out, err
		case <-ctx.Done():
			return reply{}, ctx.Err()
		case <-c.running.Done():
			if ctx.Err() != nil {
				return reply{}, ctx.Err()
			}
			return reply{}, context.Cause(c.running)
		}
	}
}

func (c *Client) prepare(ctx context.Context, build func() (request, []sharedMarket)) (*job, error) {
	c.packing <- struct{}{}
	defer func() { <-c.packing }()
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	r, markets := build()
	s, err := c.packer.packFor(&r, markets)
	if err != nil {
		return nil, err
	}
	r.Markets = s.hash
	data, err := encode(&r)
	return &job{request: data, parts: s.parts, reply: make(chan []byte, 1)}, err
}
