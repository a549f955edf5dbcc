package model

import "github.com/scrpipe/scrpipe/internal/fault"

// The kinds of error that this package returns, for errors.Is. Any other is the context's, or a defect.
var (
	ErrSettings error = fault.Config // out of range, or not supported by the method
	ErrData     error = fault.Data   // values that cannot be fitted, or a damaged model
	ErrNoFit    error = fault.NoFit  // too few rows for the settings, or no regression converged
)
