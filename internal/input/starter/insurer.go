package starter

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
)

// WriteInsurer writes a synthetic set-up into dir whose book is so many policies. It overwrites nothing.
func WriteInsurer(dir string, policies int, seed uint64) error {
	files, err := Synthetic()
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
