package starter

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
)

// LargeBook is the number of policies from which a set-up asks for the usual tolerance. The funds' paths take as
// long for few policies as for many, so a smaller book asks for a quick one.
const LargeBook = 100_000

// WriteInsurer writes a synthetic set-up into dir whose book is so many policies. It overwrites nothing.
func WriteInsurer(dir string, policies int, seed uint64) error {
	tolerance := quickTolerance
	if policies >= LargeBook {
		tolerance = usualTolerance
	}
	files, err := synthetic(tolerance)
	if err != nil {
		return err
	}
	files = slices.DeleteFunc(files, func(f File) bool { return f.Name == "book.yaml" })
	// The empty file claims the name, and is then filled as a stream.
	files = append(files, File{Name: "book.yaml", Data: PolicyBook()}, File{Name: PoliciesFile})
	return writeAnd(dir, files, func() error {
		f, err := os.OpenFile(filepath.Join(dir, PoliciesFile), os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(WritePolicies(f, policies, seed), f.Close())
	})
}
