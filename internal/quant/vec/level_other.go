//go:build !amd64 && !arm64

package vec

var names = [...]string{"portable"}

func bestLevel() int { return portable }
