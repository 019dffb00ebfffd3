package starter

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
)

// LargeBook is the number of plain policies from which a set-up asks for the usual tolerance. The funds' paths take as
// long for few policies as for many, so a smaller book asks for a quick one.
const LargeBook = 100_000

// The later book of a mixed set-up, and its extract.
const (
	NextBookFile     = "book-next.yaml"
	nextPoliciesFile = "policies-next.csv"
)

// The bond fund of a mixed set-up.
const (
	bondSymbol   = "BONDS"
	bondDuration = 7
)

// WriteInsurer writes a synthetic set-up into dir whose book is so many plain puts. It overwrites nothing.
func WriteInsurer(dir string, policies int, seed uint64) error {
	settings := blanks{Tolerance: quickTolerance}
	if policies >= LargeBook {
		settings.Tolerance = usualTolerance
	}
	return writeSetUp(dir, settings, []File{{"book.yaml", PolicyBook()}},
		[]stream{{PoliciesFile, func(w io.Writer) error { return WritePolicies(w, policies, seed) }}})
}

// WriteMixedInsurer is WriteInsurer for policies of several types, under random rates. The extract is that of FirstDay.
// With next there is also NextBookFile, whose extract is that of LastDay.
func WriteMixedInsurer(dir string, policies int, seed uint64, next bool) error {
	own := []File{{"book.yaml", mixedBook(PoliciesFile)}, {maleTable, male.csv()}, {femaleTable, female.csv()}}
	streams := []stream{{PoliciesFile, func(w io.Writer) error { return writeExtract(w, firstExtract(policies, seed), false) }}}
	if next {
		own = append(own, File{NextBookFile, mixedBook(nextPoliciesFile)})
		streams = append(streams, stream{nextPoliciesFile, func(w io.Writer) error { return writeExtract(w, nextExtract(policies, seed), true) }})
	}
	return writeSetUp(dir, blanks{Tolerance: usualTolerance, Bonds: bondSymbol, Duration: bondDuration}, own, streams)
}

// A stream is a file that is too large to hold.
type stream struct {
	name  string
	write func(io.Writer) error
}

// writeSetUp writes a synthetic set-up with its own book.
func writeSetUp(dir string, settings blanks, own []File, streams []stream) error {
	files, err := synthetic(settings)
	if err != nil {
		return err
	}
	files = append(slices.DeleteFunc(files, func(f File) bool { return f.Name == "book.yaml" }), own...)
	for _, s := range streams {
		files = append(files, File{Name: s.name}) // the empty file claims the name
	}
	return writeAnd(dir, files, func() error {
		for _, s := range streams {
			f, err := os.OpenFile(filepath.Join(dir, s.name), os.O_WRONLY, 0)
			if err != nil {
				return err
			}
			if err := errors.Join(s.write(f), f.Close()); err != nil {
				return err
			}
		}
		return nil
	})
}
