package main

import (
	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/buildinfo"
	"github.com/pannier-go/pannier/internal/store/record"
)

func newVersionCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the build and the kind of CPU",
		Long:    "Print the build and the kind of CPU, as a run records them. A replay matches bit for bit\nwhere the build's id and the kernels are those of the run.",
		Example: "  pannier version --json",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			build, cpu := buildinfo.Build(), buildinfo.CPU()
			if a.json {
				return term.JSON(a.stdout, versionJSON{build, cpu})
			}
			term.Line(a.stdout, "pannier %s (%s, %s/%s, %s kernels)", build.Version, build.Go, cpu.OS, cpu.Arch, cpu.Kernels)
			if build.Commit != "" {
				term.Line(a.stdout, "commit %s", build.Commit)
			}
			term.Line(a.stdout, "build  %s", build.ID)
			return nil
		},
	}
}

// versionJSON is what "version --json" prints.
type versionJSON struct {
	Build record.Build `json:"build"`
	CPU   record.CPU   `json:"cpu"`
}
