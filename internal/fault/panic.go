package fault

import (
	"errors"
	"fmt"
	"runtime/debug"
)

// internalError is a recovered panic: a defect of the program, whatever input set it off.
type internalError struct {
	cause any
	stack string
}

func (e *internalError) Error() string { return fmt.Sprintf("internal error: %v", e.cause) }

// Recovered turns the value of recover into an internal error. Call it in the
// deferred function, while the stack still shows where the panic began.
func Recovered(cause any) error {
	return &internalError{cause, string(debug.Stack())}
}

// Contain turns a panic into an internal error in *err. It must itself be the deferred call.
func Contain(err *error) {
	if cause := recover(); cause != nil {
		*err = Recovered(cause)
	}
}

// Stack returns the stack of the recovered panic in err's chain, or "" if there is none.
func Stack(err error) string {
	if internal, ok := errors.AsType[*internalError](err); ok {
		return internal.stack
	}
	return ""
}
