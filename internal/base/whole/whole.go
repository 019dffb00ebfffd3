// Package whole writes files whole or not at all, even if the process must end while it is at work.
package whole

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
)

// unfinished holds the paths that must not outlive the process.
var unfinished = struct {
	sync.Mutex
	paths map[string]bool
}{paths: map[string]bool{}}

// Unfinished marks a file or folder of the caller's own making for [Abandon], until done is called.
func Unfinished(path string) (done func()) {
	unfinished.Lock()
	defer unfinished.Unlock()
	unfinished.paths[path] = true
	return func() {
		unfinished.Lock()
		defer unfinished.Unlock()
		delete(unfinished.paths, path)
	}
}

// Abandon removes all that is unfinished. The process must then exit, since whatever would write more is held for ever.
func Abandon() {
	unfinished.Lock()
	for path := range unfinished.paths {
		_ = os.RemoveAll(path) // there is no time left to do better
	}
}

const tempPrefix = ".pannier-"

// Write makes the named file, and its folder, with what write gives. A device, a pipe or a link is written through, not replaced.
func Write(name string, perm fs.FileMode, write func(io.Writer) error) error {
	if info, err := os.Lstat(name); err == nil && !info.Mode().IsRegular() {
		file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, perm)
		if err != nil {
			return err
		}
		return errors.Join(write(file), file.Close())
	}
	err := replace(name, perm, write)
	if cause, ok := errors.AsType[*fs.PathError](err); ok && strings.HasPrefix(filepath.Base(cause.Path), tempPrefix) {
		return fmt.Errorf("cannot write %s: %w", name, cause.Err) // without the temporary name
	}
	return err
}

func replace(name string, perm fs.FileMode, write func(io.Writer) error) error {
	if err := os.MkdirAll(filepath.Dir(name), 0o777); err != nil {
		return err
	}
	temp := filepath.Join(filepath.Dir(name), tempPrefix+rand.Text())
	defer Unfinished(temp)()
	file, err := os.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, perm)
	if err != nil {
		return err
	}
	defer os.Remove(temp)
	if err := errors.Join(write(file), file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(temp, name)
}
