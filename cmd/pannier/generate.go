package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/fault"
	"github.com/pannier-go/pannier/internal/figure"
	"github.com/pannier-go/pannier/internal/limit"
	"github.com/pannier-go/pannier/internal/plain"
	"github.com/pannier-go/pannier/internal/starter"
	"github.com/pannier-go/pannier/internal/synthetic"
	"github.com/pannier-go/pannier/internal/term"
)

func init() { register(newGenerateCommand) }

func newGenerateCommand(a *app) *cobra.Command {
	var (
		policies int
		seed     uint64
	)
	cmd := &cobra.Command{
		Use:   "generate DIR",
		Short: "Write a synthetic book of many policies, ready to run",
		Long: `Write settings, synthetic quotes, 20 funds and a file of policies into DIR. The
funds hold two to six shares and are rebalanced monthly, quarterly or annually.
The policies mature on any day of the next 30 years. No file is ever overwritten.`,
		Example: "  pannier generate insurer --policies 1000000\n  pannier run --config insurer/pannier.yaml",
		Args:    cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			if policies < 1 {
				return fault.Invalid(fmt.Errorf("--policies: %d is too few: ask for 1 or more", policies))
			}
			if err := limit.Policies.Check(int64(policies)); err != nil {
				return fault.Invalid(fmt.Errorf("--policies: %w", err))
			}
			if err := generate(args[0], policies, seed); err != nil {
				return err
			}
			term.Line(a.stderr, "Wrote %s synthetic policies on %d funds. Next: pannier run --config %s",
				figure.Count(policies), synthetic.Funds, plain.ShellWord(filepath.Join(args[0], starter.SettingsFile)))
			return nil
		},
	}
	cmd.Flags().IntVar(&policies, "policies", 10_000, "how many policies to write")
	cmd.Flags().Uint64Var(&seed, "seed", 0, "picks the policies; the funds and quotes stay the same")
	return cmd
}

func generate(dir string, policies int, seed uint64) error {
	files, err := starter.Synthetic()
	if err != nil {
		return err
	}
	files = slices.DeleteFunc(files, func(f synthetic.File) bool { return f.Name == "book.yaml" })
	// The empty file claims the name, and is then filled as a stream.
	files = append(files, synthetic.File{Name: "book.yaml", Data: synthetic.PolicyBook()}, synthetic.File{Name: synthetic.PoliciesFile})
	if err := synthetic.Write(dir, files); err != nil {
		return err
	}
	f, err := os.Create(filepath.Join(dir, synthetic.PoliciesFile))
	if err != nil {
		return err
	}
	if err := errors.Join(synthetic.WritePolicies(f, policies, seed), f.Close()); err != nil {
		return errors.Join(err, os.Remove(f.Name())) // half a book would pass for a whole one
	}
	return nil
}
