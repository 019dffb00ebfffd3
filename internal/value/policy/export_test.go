package policy

import (
	"github.com/pannier-go/pannier/internal/quant/fourier"
	"github.com/pannier-go/pannier/internal/quant/putbank"
)

// ForgetSetUp empties the process's caches, as on another machine.
func ForgetSetUp() { transforms, banks = fourier.NewCache(cacheBytes), putbank.NewCache(bankBytes) }
