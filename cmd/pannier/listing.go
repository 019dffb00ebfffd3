package main

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/output/term"
)

// A table lists few contracts and JSON many. A CSV file takes all, since it is written as they come.
const (
	mostInTable = 24
	mostInJSON  = 10_000
)

// listing chooses the contracts that stress and explain show one by one.
type listing struct {
	ids     []string
	csvFile string

	most, passed int
	listed       []string
	csv          *csv.Writer
}

func (l *listing) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&l.ids, "trade", nil, "list only the trade or policy with this `id`; may be repeated")
	cmd.Flags().StringVar(&l.csvFile, "csv", "", "also write every contract to this `file`")
}

// run calls work, with the CSV file open if one was asked for.
func (l *listing) run(a *app, headings []string, work func() error) (err error) {
	l.most = mostInTable
	if a.json {
		l.most = mostInJSON
	}
	if l.csvFile == "" {
		err = work()
	} else {
		err = a.writeOutput(l.csvFile, func(w io.Writer) error {
			l.csv = csv.NewWriter(w)
			err := errors.Join(l.csv.Write(headings), work())
			l.csv.Flush()
			return cmp.Or(err, l.csv.Error())
		})
	}
	a.progress.Clear()
	for _, id := range l.ids {
		if err == nil && !slices.Contains(l.listed, id) {
			err = fault.Invalid(fmt.Errorf("no contract has the id %q: check it", id))
		}
	}
	if err == nil && l.passed > 0 && len(l.ids) == 0 && l.csvFile == "" {
		term.Line(a.stderr, "The totals cover %s more contracts than are listed: see --trade and --csv.", display.Count(l.passed))
	}
	return err
}

// lists reports whether a contract is to be shown.
func (l *listing) lists(id string) bool {
	if slices.Contains(l.ids, id) || len(l.ids) == 0 && len(l.listed) < l.most {
		l.listed = append(l.listed, id)
		return true
	}
	l.passed++
	return false
}

// number writes a figure for a CSV file in full, or nothing for nil.
func number(x *float64) string {
	if x == nil {
		return ""
	}
	return strconv.FormatFloat(*x, 'g', -1, 64)
}
