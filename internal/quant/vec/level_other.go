//go:build !amd64

package vec

func bestLevel() int { return portable }
