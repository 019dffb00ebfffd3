package main

import "github.com/spf13/cobra"

func newAssumptionsCommand(*app) *cobra.Command { return &cobra.Command{Use: "assumptions RUN"} }
