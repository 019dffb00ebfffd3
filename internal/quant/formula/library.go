package formula

import (
	"embed"
	"strings"
)

// A stored book names these, and is read again by a replay. So what one of them pays must never change: add another instead.
//
//go:embed library/*.formula
var library embed.FS

// Shipped returns the text of a formula that comes with Pannier.
func Shipped(name string) (text string, ok bool) {
	data, err := library.ReadFile("library/" + name + ".formula")
	return strings.ReplaceAll(string(data), "\r", ""), err == nil
}

// ShippedNames lists the formulas that come with Pannier.
func ShippedNames() (names []string) {
	files, _ := library.ReadDir("library") // it is embedded
	for _, f := range files {
		names = append(names, strings.TrimSuffix(f.Name(), ".formula"))
	}
	return names
}
