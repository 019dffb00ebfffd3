package table

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"github.com/pannier-go/pannier/internal/base/limit"
)

var gzipMagic = []byte("\x1f\x8b")

// Decompress unpacks data if it is gzip, up to [limit.FileBytes], and otherwise returns it unchanged. Name is for messages.
func Decompress(name string, data []byte) ([]byte, error) {
	return DecompressWithin(limit.FileBytes, name, data)
}

// DecompressWithin is [Decompress] with another limit.
func DecompressWithin(size limit.Limit, name string, data []byte) ([]byte, error) {
	if !bytes.HasPrefix(data, gzipMagic) {
		return data, nil
	}
	in := Bytes(name, data)
	in.Size = size
	r, err := in.open()
	if err != nil {
		return nil, named(name, err)
	}
	defer r.Close()
	// Counting first keeps a small file that unpacks past the limit from taking that much memory.
	length, err := io.Copy(io.Discard, r)
	if err != nil {
		return nil, named(name, err)
	}
	again, err := gzip.NewReader(bytes.NewReader(data))
	if err != nil {
		return nil, named(name, err)
	}
	unpacked := make([]byte, length)
	_, err = io.ReadFull(again, unpacked)
	return unpacked, err
}

// open starts a pass over the input, and unpacks it if it is gzip.
func (in Input) open() (io.ReadCloser, error) {
	f, err := in.Open()
	if err != nil {
		return nil, err
	}
	r := bufio.NewReader(f)
	start, err := r.Peek(len(gzipMagic))
	if err != nil && !errors.Is(err, io.EOF) {
		_ = f.Close()
		return nil, err
	}
	if !bytes.Equal(start, gzipMagic) {
		return readCloser{r, f}, nil
	}
	unpacked, err := gzip.NewReader(r)
	if err != nil {
		_ = f.Close()
		return nil, damagedGzip(err)
	}
	return readCloser{cmp.Or(in.Size, limit.FileBytes).Reader(gzipReader{unpacked}), f}, nil
}

type readCloser struct {
	io.Reader
	io.Closer
}

// gzipReader words the errors of a damaged stream.
type gzipReader struct{ *gzip.Reader }

func (g gzipReader) Read(p []byte) (int, error) {
	n, err := g.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = damagedGzip(err)
	}
	return n, err
}

func damagedGzip(cause error) error {
	return fmt.Errorf("this gzip file is damaged or cut short (%w): copy or download it again", cause)
}
