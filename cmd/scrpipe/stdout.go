package main

import (
	"errors"
	"io"
	"runtime"
	"syscall"
)

// standardOutput clears the meter before results are printed, and remembers a failure to print them.
type standardOutput struct {
	io.Writer
	console *console
	err     error
}

func (s *standardOutput) Write(text []byte) (int, error) {
	s.console.begin("")
	if s.err == nil {
		_, s.err = s.Writer.Write(text)
	}
	return len(text), nil
}

// failure leaves out a closed pipe, whose reader, such as head, has had all that it wanted.
func (s *standardOutput) failure() error {
	const windowsBrokenPipe, windowsPipeClosing = syscall.Errno(109), syscall.Errno(232)
	closed := errors.Is(s.err, syscall.EPIPE)
	if runtime.GOOS == "windows" {
		closed = errors.Is(s.err, windowsBrokenPipe) || errors.Is(s.err, windowsPipeClosing)
	}
	if closed {
		return nil
	}
	return s.err
}
