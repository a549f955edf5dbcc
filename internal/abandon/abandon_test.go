package abandon

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/scrpipe/scrpipe/internal/fault"
)

func TestWorkHasItsGraceAndNoMore(t *testing.T) {
	late := errors.New("late")
	for length, want := range map[time.Duration]error{time.Second: nil, time.Hour + Grace/2: nil, 2 * time.Hour: late} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeoutCause(t.Context(), time.Hour, late)
			defer cancel()
			began := time.Now()
			err := Promptly(ctx, func() error {
				time.Sleep(length)
				return nil
			})
			if !errors.Is(err, want) || time.Since(began) != min(length, time.Hour+Grace) {
				t.Errorf("work of %s gave %v after %s", length, err, time.Since(began))
			}
			time.Sleep(length)
		})
	}
}

func TestAPanicIsAnError(t *testing.T) {
	if err := Promptly(t.Context(), func() error { panic("defect") }); fault.Stack(err) == "" {
		t.Errorf("got %v", err)
	}
}
