package main

import "github.com/spf13/cobra"

func newHedgeCommand(*app) *cobra.Command { return &cobra.Command{Use: "hedge RUN"} }
