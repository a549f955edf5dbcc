package task

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/internal/testenv"
)

func square(_ context.Context, i int) (int, error) { return i * i, nil }
func discard(int, int) error                       { return nil }

func TestMapCollectsInOrderWithinItsWindow(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		workers, n := rapid.IntRange(1, 9).Draw(t, "workers"), rapid.IntRange(0, 120).Draw(t, "n")
		var collected atomic.Int64
		err := Map(WithWorkers(t.Context(), workers), "s", n, func(_ context.Context, i int) (int, error) {
			if ahead := i - int(collected.Load()); ahead >= windowPerWorker*workers {
				return 0, fmt.Errorf("task %d ran %d ahead", i, ahead)
			}
			for range i % 7 {
				runtime.Gosched()
			}
			return i * i, nil
		}, func(i, v int) error {
			if want := int(collected.Add(1)) - 1; i != want || v != want*want {
				return fmt.Errorf("collected (%d, %d) at turn %d", i, v, want)
			}
			return nil
		})
		if err != nil || int(collected.Load()) != n {
			t.Fatalf("collected %d of %d: %v", collected.Load(), n, err)
		}
	})
}

func TestLowestFailureWinsEvenWhenItIsLast(t *testing.T) {
	laterFailed := make(chan struct{})
	err := Map(WithWorkers(t.Context(), 2), "s", 50, func(_ context.Context, i int) (int, error) {
		switch i {
		case 0:
			<-laterFailed
		case 1:
			close(laterFailed)
		}
		return 0, fmt.Errorf("task %d", i)
	}, discard)
	if err == nil || err.Error() != "task 0" {
		t.Fatalf("got %v", err)
	}
}

func TestPanicsAndCancellationBecomeErrors(t *testing.T) {
	ctx := WithWorkers(t.Context(), 4)
	for name, err := range map[string]error{
		"run":       Map(ctx, "s", 9, func(context.Context, int) (int, error) { panic("boom") }, discard),
		"collect":   Map(ctx, "s", 9, square, func(int, int) error { panic("boom") }),
		"one chunk": Each(ctx, 1, 5, func(int, int) { panic("boom") }),
		"chunks":    Each(ctx, 50, 5, func(int, int) { panic("boom") }),
	} {
		if err == nil || !strings.Contains(err.Error(), "boom") {
			t.Errorf("%s: got %v", name, err)
		}
	}
	ctx, cancel := context.WithCancel(ctx)
	cancel()
	for _, err := range []error{Map(ctx, "s", 9, square, discard),
		Each(ctx, 50, 5, func(int, int) { t.Error("ran") })} {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
	}
}

func TestNestedLoopsCoverEverythingAndReturnTheirWorkers(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		workers := rapid.IntRange(1, 8).Draw(t, "workers")
		n, chunk := rapid.IntRange(0, 300).Draw(t, "n"), rapid.IntRange(1, 40).Draw(t, "chunk")
		ctx := WithWorkers(t.Context(), workers)
		err := Map(ctx, "s", 3, func(ctx context.Context, _ int) ([]int, error) {
			starts := make([]int, n)
			return starts, Each(ctx, n, chunk, func(lo, hi int) {
				for i := lo; i < hi; i++ {
					starts[i] += lo + 1
				}
			})
		}, func(_ int, starts []int) error {
			for i, start := range starts {
				if start != i/chunk*chunk+1 {
					return fmt.Errorf("item %d has %d", i, start)
				}
			}
			return nil
		})
		if idle := runnerOf(ctx).pool.idle.Load(); err != nil || int(idle) != workers-1 {
			t.Fatalf("%d idle of %d: %v", idle, workers, err)
		}
	})
}

type memoryStore struct{ sync.Map }

func (m *memoryStore) Load(s Stage, i int) ([]byte, bool) {
	record, ok := m.Map.Load(fmt.Sprint(s, i))
	result, _ := record.([]byte)
	return result, ok
}

func (m *memoryStore) Save(s Stage, i int, result []byte) error {
	m.Store(fmt.Sprint(s, i), result)
	return nil
}

// twoStages uses one stage name twice, with Maps between that must not count as stages.
func twoStages(ctx context.Context, runs *atomic.Int64) (sums []int, err error) {
	for round := range 2 {
		sums = append(sums, 0)
		err := Map(ctx, "s", 4, func(ctx context.Context, i int) (int, error) {
			runs.Add(1)
			return sums[0]*round + i, Map(ctx, "s", 4, square, discard)
		}, func(_, v int) error {
			sums[len(sums)-1] += v * round
			return Map(ctx, "s", 4, square, discard)
		})
		if err = errors.Join(err, Map(Local(ctx), "s", 4, square, discard)); err != nil {
			return nil, err
		}
		sums[0] = 10
	}
	return sums, nil
}

func TestStoredAndDispatchedStudiesRunEachTaskOnce(t *testing.T) {
	for _, remote := range []bool{false, true} {
		var runs atomic.Int64
		engine := Engine{Store: &memoryStore{}}
		if remote {
			engine.Dispatch = func(_ context.Context, s Stage, _ func(int)) error {
				for _, indexes := range [][]int{{0, 2}, {1, 3}} {
					worker := WithEngine(t.Context(), Engine{Store: engine.Store, Share: &Share{s, indexes}})
					if _, err := twoStages(WithWorkers(worker, 1), &runs); !errors.Is(err, ErrShareDone) {
						return fmt.Errorf("worker ended with %w", err)
					}
				}
				return nil
			}
		}
		for range 2 {
			sums, err := twoStages(WithWorkers(WithEngine(t.Context(), engine), 1), &runs)
			if err != nil || !slices.Equal(sums, []int{10, 46}) || runs.Load() != 8 {
				t.Fatalf("remote %v: sums %v after %d runs: %v", remote, sums, runs.Load(), err)
			}
		}
	}
}

func TestOnlyStagesReportProgress(t *testing.T) {
	var seen []int
	ctx := WithProgress(WithWorkers(t.Context(), 4), func(_ string, done, _ int) { seen = append(seen, done) })
	err := Map(ctx, "s", 3, func(ctx context.Context, _ int) (int, error) {
		return 0,
			Map(ctx, "inner", 9, square, discard)
	}, discard)
	if err != nil || !slices.Equal(seen, []int{0, 1, 2, 3}) {
		t.Fatal(seen, err)
	}
}

func TestRecordsAreExact(t *testing.T) {
	type result struct {
		Labels      []int32
		Empty, None []float64
		Zero        []*float64
		Fixed       [2]uint8
		Text        string
		Flag        bool
		Signed      float64
	}
	want := result{
		[]int32{-7, math.MaxInt32}, []float64{}, nil, []*float64{nil, new(0.0)},
		[2]uint8{1, 255}, "町", true, math.Copysign(0, -1),
	}
	record := encode(want)
	if got, err := decode[result](record); err != nil || !reflect.DeepEqual(got, want) || !math.Signbit(got.Signed) {
		t.Fatalf("got %+v, %v", got, err)
	}
	for cut := range record {
		if _, err := decode[result](record[:cut]); err == nil {
			t.Errorf("accepted the first %d bytes", cut)
		}
	}
}

func storeOne[T any](ctx context.Context, value T) error {
	return Map(WithEngine(ctx, Engine{Store: &memoryStore{}}), "s", 1,
		func(context.Context, int) (T, error) { return value, nil }, func(int, T) error { return nil })
}

func TestOnlyPlainRecordsAreStored(t *testing.T) {
	type tree struct{ Branches []*tree }
	if err := storeOne(t.Context(), tree{[]*tree{{}, nil}}); err != nil {
		t.Error(err)
	}
	for words, err := range map[string]error{
		"unexported field hidden": storeOne(t.Context(), []struct{ hidden int }{}),
		"error is not plain":      storeOne(t.Context(), struct{ Err error }{}),
		"map[int]int is not":      storeOne(t.Context(), new(map[int]int)),
	} {
		if err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}

func BenchmarkEach(b *testing.B) {
	ctx := WithWorkers(b.Context(), 2)
	for b.Loop() {
		_ = Each(ctx, 8, 1, func(int, int) {})
	}
}
