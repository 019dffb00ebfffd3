//go:build !amd64

package projection

func project(f *frame) { projectGo(f) }
