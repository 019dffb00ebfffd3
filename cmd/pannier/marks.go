package main

import "github.com/spf13/cobra"

func newMarksCommand(*app) *cobra.Command { return &cobra.Command{Use: "marks RUN"} }
