// Package fault sorts errors by who must act on them, which decides the exit code.
package fault

import (
	"errors"
	"fmt"
)

// Kind is the class of an error. Its value is the command's exit code.
type Kind int

// The kinds of error. An error that carries no kind counts as IO.
const (
	IO      Kind = 1 // the machine, or a defect of ours
	Config  Kind = 2 // the command line or the study file
	Data    Kind = 3 // the content of an input
	NoFit   Kind = 4 // no candidate gave a usable fit
	Differs Kind = 5 // verify found a difference
)

type kindError struct {
	kind Kind
	error
}

func (e kindError) Unwrap() error { return e.error }

// Errorf formats an error of this kind, as fmt.Errorf does.
func (k Kind) Errorf(format string, args ...any) error {
	return kindError{k, fmt.Errorf(format, args...)}
}

// KindOf returns the outermost kind in err's chain. A recovered panic is IO, however it was wrapped.
func KindOf(err error) Kind {
	if Stack(err) != "" {
		return IO
	}
	if known, ok := errors.AsType[kindError](err); ok {
		return known.kind
	}
	return IO
}
