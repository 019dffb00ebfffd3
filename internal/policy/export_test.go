package policy

import "github.com/pannier-go/pannier/internal/fourier"

// ForgetSetUp empties the process's cache, as on another machine.
func ForgetSetUp() { transforms = fourier.NewCache(cacheBytes) }
