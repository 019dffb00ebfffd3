package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/pannier-go/pannier/internal/store/bundle"
	"github.com/pannier-go/pannier/internal/store/ledger"
)

// withRunOrBundle is withRun for a command that also takes the path of a bundle, and then needs no ledger.
func (a *app) withRunOrBundle(name string, use func(*ledger.Run) error) error {
	if !bundle.Is(name) {
		return a.withRun(name, func(_ *ledger.Ledger, run *ledger.Run) error { return use(run) })
	}
	b, err := bundle.Open(name)
	if err != nil {
		return err
	}
	defer b.Close()
	return use(b.Run)
}

// writeOutput writes the named file whole or not at all. The name "-" is standard output.
func (a *app) writeOutput(name string, write func(io.Writer) error) error {
	return a.writeOutputAs(name, 0o666, write)
}

// writeOutputAs is writeOutput with the permissions of a new file.
func (a *app) writeOutputAs(name string, perm fs.FileMode, write func(io.Writer) error) error {
	if name == "-" {
		return write(a.stdout)
	}
	err := writeWhole(name, perm, write)
	if cause, ok := errors.AsType[*fs.PathError](err); ok && strings.HasPrefix(filepath.Base(cause.Path), tempPrefix) {
		return fmt.Errorf("cannot write %s: %w", name, cause.Err) // without the temporary name
	}
	return err
}

const tempPrefix = ".pannier-"

func writeWhole(name string, perm fs.FileMode, write func(io.Writer) error) error {
	// A device, a pipe or a link is written through, not replaced.
	if info, err := os.Lstat(name); err == nil && !info.Mode().IsRegular() {
		file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, perm)
		if err != nil {
			return err
		}
		return errors.Join(write(file), file.Close())
	}
	if err := os.MkdirAll(filepath.Dir(name), 0o777); err != nil {
		return err
	}
	temp := filepath.Join(filepath.Dir(name), tempPrefix+rand.Text())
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
