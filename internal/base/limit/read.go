package limit

import (
	"fmt"
	"io"
	"os"
)

// Reader returns a reader of r that fails once more than l.Max bytes have come.
func (l Limit) Reader(r io.Reader) io.Reader { return &reader{r: r, limit: l} }

type reader struct {
	r     io.Reader
	limit Limit
	read  int64
}

func (r *reader) Read(p []byte) (int, error) {
	n, err := r.r.Read(p)
	r.read += int64(n)
	if past := r.limit.Check(r.read); past != nil {
		return 0, past
	}
	return n, err
}

// Open opens the named file, and refuses it at once if its size is past l.
func (l Limit) Open(name string) (io.ReadCloser, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	info, err := f.Stat()
	if err == nil {
		err = l.Check(info.Size())
	}
	if err != nil {
		_ = f.Close()
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	// A pipe or a growing file states no true size, so count as well.
	return struct {
		io.Reader
		io.Closer
	}{l.Reader(f), f}, nil
}

// ReadFile returns the named file's bytes, unless there are more than l allows.
func (l Limit) ReadFile(name string) ([]byte, error) {
	f, err := l.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(f)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return data, nil
}
