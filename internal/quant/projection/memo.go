package projection

import (
	"context"
	"sync"
)

// A memo builds each of its values once, however many goroutines ask for it.
type memo[K comparable, V any] struct {
	mu      sync.Mutex
	entries map[K]*entry[V]
}

type entry[V any] struct {
	mu    sync.Mutex
	built bool
	value V
	err   error
}

// get keeps nothing that was built after ctx ended, since that may be unfinished.
func (m *memo[K, V]) get(ctx context.Context, key K, build func() (V, error)) (V, error) {
	m.mu.Lock()
	if m.entries == nil {
		m.entries = map[K]*entry[V]{}
	}
	e := m.entries[key]
	if e == nil {
		e = &entry[V]{}
		m.entries[key] = e
	}
	m.mu.Unlock()

	e.mu.Lock()
	defer e.mu.Unlock()
	if !e.built {
		e.value, e.err = build()
		if e.built = ctx.Err() == nil; !e.built {
			e.err = ctx.Err()
		}
	}
	return e.value, e.err
}
