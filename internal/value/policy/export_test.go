package policy

import "github.com/pannier-go/pannier/internal/quant/fourier"

// ForgetSetUp empties the process's cache, as on another machine.
func ForgetSetUp() { transforms = fourier.NewCache(cacheBytes) }
