package task

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"sync"
)

// Stage identifies one top-level [Map] of a study.
type Stage struct {
	Name  string `json:"name"`
	Call  int    `json:"call"` // how many stages of this name came before
	Tasks int    `json:"tasks"`
}

// Store keeps the results of one study's tasks. It is used in parallel.
type Store interface {
	// Load reports false for a result that is absent or damaged.
	Load(s Stage, index int) ([]byte, bool)
	Save(s Stage, index int, result []byte) error
}

// Engine says where the stages of a study run.
type Engine struct {
	Store Store
	// Dispatch, if set, has a stage's results put in the Store by other processes.
	Dispatch func(ctx context.Context, s Stage, report func(done int)) error
	// Share, if set, makes this process one of those others.
	Share *Share
}

// Share is one process's part of a stage. The process replays the study from
// the Store as far as that stage, stores the results of its own tasks, and
// stops with [ErrShareDone].
type Share struct {
	Stage   Stage
	Indexes []int
}

// ErrShareDone ends the replay of a study once a [Share] is stored.
var ErrShareDone = errors.New("this share of the study is done")

// WithEngine starts a study whose stages run on e.
func WithEngine(ctx context.Context, e Engine) context.Context {
	r := runnerOf(ctx)
	r.study = &study{Engine: e, calls: map[string]int{}}
	return r.into(ctx)
}

type study struct {
	Engine
	mu    sync.Mutex
	calls map[string]int
	busy  bool
}

// enter numbers the next stage. It refuses while one is running: a Map started
// from collect, or with the outer context, is part of that stage.
func (s *study) enter(name string, tasks int) (Stage, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.busy {
		return Stage{}, false
	}
	s.busy = true
	s.calls[name]++
	return Stage{Name: name, Call: s.calls[name] - 1, Tasks: tasks}, true
}

func (s *study) leave() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.busy = false
}

func runStage[T any](ctx context.Context, st *study, s Stage, report func(done int),
	run work[T], collect func(int, T) error,
) error {
	if err := checkPlain(reflect.TypeFor[T](), map[reflect.Type]bool{}); err != nil {
		return fmt.Errorf("internal error: the results of %s cannot be stored: %w", s.Name, err)
	}
	run = stored(st.Store, s, run)
	switch {
	case st.Share != nil && st.Share.Stage == s:
		return runShare(ctx, st.Share.Indexes, run)
	case st.Dispatch != nil:
		if err := st.Dispatch(ctx, s, report); err != nil {
			return err
		}
	default:
		run = counted(run, report)
	}
	return ordered(ctx, s.Tasks, run, collect)
}

func runShare[T any](ctx context.Context, indexes []int, run work[T]) error {
	err := ordered(ctx, len(indexes),
		func(ctx context.Context, i int) (T, error) { return run(ctx, indexes[i]) },
		func(int, T) error { return nil })
	if err != nil {
		return err
	}
	return ErrShareDone
}

// stored serves run's results from the store, and saves those it had to compute.
func stored[T any](store Store, s Stage, run work[T]) work[T] {
	return func(ctx context.Context, i int) (T, error) {
		if record, ok := store.Load(s, i); ok {
			if v, err := decode[T](record); err == nil {
				return v, nil
			}
		}
		v, err := run(ctx, i)
		if err == nil {
			// A task that was interrupted may have returned an unfinished value.
			err = ctx.Err()
		}
		if err != nil {
			return v, err
		}
		return v, store.Save(s, i, encode(v))
	}
}
