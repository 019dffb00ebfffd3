package main

import (
	"io"
	"io/fs"

	"github.com/pannier-go/pannier/internal/base/whole"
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
	return whole.Write(name, perm, write)
}
