package main

import (
	"fmt"

	"github.com/spf13/cobra"
)

func newBackupCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:   "backup DIR",
		Short: "Copy the ledger safely, even while it is in use",
		Long: `Copy the ledger as it is now into a folder, and verify the copy. Runs may go on meanwhile.
The copy is a ledger: to restore, point --ledger at it or move it into place.

DIR must be new or empty, or hold an earlier backup of this ledger, to which only
what is new is added. A copy that does not verify exits 4, and never replaces an earlier one.`,
		Example: "  pannier backup /mnt/vault/ledger",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			l, err := a.openLedger()
			if err != nil {
				return err
			}
			defer l.Close()
			l.Progress = a.progress.Report
			report, err := l.Backup(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			if err := a.printVerification(report, "Copied to "+args[0]+" and verified"); err != nil {
				return fmt.Errorf("the ledger is damaged, and any earlier backup in %s was kept: %w", args[0], err)
			}
			return nil
		},
	}
}
