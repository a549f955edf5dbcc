package task

import (
	"context"
	"sync"

	"github.com/scrpipe/scrpipe/internal/fault"
)

// windowPerWorker bounds how far tasks may run ahead of collect, and with it memory.
const windowPerWorker = 4

// Map calls run for 0..n-1 in parallel and hands the values to collect, one at
// a time and in index order. It returns the error of the lowest index that
// fails; a panic is an error.
//
// In a stage, run may be skipped or called in another process, so it must act
// only through its value. That value is stored bit for bit, and must be a plain
// record: numbers, booleans and strings, and arrays, slices, pointers and
// structs of them, with every field exported.
func Map[T any](ctx context.Context, stage string, n int,
	run func(ctx context.Context, i int) (T, error), collect func(i int, v T) error,
) error {
	r := runnerOf(ctx)
	if r.local || n <= 0 {
		return ordered(ctx, n, run, collect)
	}
	report := func(done int) {
		if r.progress != nil {
			r.progress(stage, done, n)
		}
	}
	if r.study != nil {
		if s, ok := r.study.enter(stage, n); ok {
			defer r.study.leave()
			return runStage(Local(ctx), r.study, s, report, run, collect)
		}
		return ordered(Local(ctx), n, run, collect)
	}
	return ordered(Local(ctx), n, counted(run, report), collect)
}

// work computes the value of one task.
type work[T any] = func(ctx context.Context, index int) (T, error)

// counted reports 0 now, and the running total each time run succeeds.
func counted[T any](run work[T], report func(done int)) work[T] {
	var mu sync.Mutex
	done := 0
	report(0)
	return func(ctx context.Context, i int) (T, error) {
		v, err := run(ctx, i)
		if err == nil {
			mu.Lock()
			defer mu.Unlock()
			done++
			report(done)
		}
		return v, err
	}
}

type outcome[T any] struct {
	value T
	err   error
	ready bool
}

// queue is one call of Map. The worker that completes the oldest task collects.
type queue[T any] struct {
	ctx     context.Context
	cancel  context.CancelFunc
	pool    *pool
	run     work[T]
	collect func(int, T) error
	team    sync.WaitGroup

	mu         sync.Mutex
	moved      sync.Cond
	window     []outcome[T] // a ring over [collected, started)
	started    int
	collected  int
	limit      int // tasks from here on do not start
	collecting bool
	err        error
}

func ordered[T any](ctx context.Context, n int, run work[T], collect func(int, T) error) error {
	if n <= 0 {
		return ctx.Err()
	}
	q := &queue[T]{pool: runnerOf(ctx).pool, run: run, collect: collect, limit: n}
	q.ctx, q.cancel = context.WithCancel(ctx)
	defer q.cancel()
	q.moved.L = &q.mu
	q.window = make([]outcome[T], min(n, windowPerWorker*q.pool.size))
	q.work()
	q.pool.lend(q.team.Wait)
	return q.err
}

func (q *queue[T]) work() {
	for {
		i, more, ok := q.claim()
		if !ok {
			return
		}
		if more && q.pool.idle.Load() > 0 {
			q.pool.recruit(&q.team, q.work)
		}
		v, err := q.attempt(i)
		q.finish(i, outcome[T]{v, err, true})
	}
}

func (q *queue[T]) claim() (i int, more, ok bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.started < q.limit && q.started-q.collected == len(q.window) {
		q.pool.lend(q.moved.Wait)
	}
	if q.started >= q.limit {
		return 0, false, false
	}
	q.started++
	return q.started - 1, q.started < q.limit, true
}

func (q *queue[T]) attempt(i int) (v T, err error) {
	defer fault.Contain(&err)
	if err := q.ctx.Err(); err != nil {
		return v, err
	}
	return q.run(q.ctx, i)
}

func (q *queue[T]) finish(i int, o outcome[T]) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.window[i%len(q.window)] = o
	if o.err != nil {
		// Earlier tasks run on, so that the same error wins on every run.
		q.limit = min(q.limit, i)
	}
	if q.collecting {
		return
	}
	q.collecting = true
	for q.err == nil && q.window[q.collected%len(q.window)].ready {
		q.collectOldest()
	}
	q.collecting = false
}

// collectOldest is called with the lock held, and releases it while collect runs.
func (q *queue[T]) collectOldest() {
	i := q.collected
	slot := &q.window[i%len(q.window)]
	o := *slot
	*slot = outcome[T]{}
	q.mu.Unlock()
	err := q.deliver(i, o)
	q.mu.Lock()
	q.collected++
	if err != nil {
		q.err, q.limit = err, 0
		q.cancel()
	}
	q.moved.Broadcast()
}

func (q *queue[T]) deliver(i int, o outcome[T]) (err error) {
	if o.err != nil {
		return o.err
	}
	defer fault.Contain(&err)
	return q.collect(i, o.value)
}

// One runs a single piece of work as a stage, so that a checkpoint keeps it.
func One[T any](ctx context.Context, stage string, work func(context.Context) (T, error)) (result T, err error) {
	err = Map(ctx, stage, 1, func(ctx context.Context, _ int) (T, error) { return work(ctx) },
		func(_ int, value T) error {
			result = value
			return nil
		})
	return result, err
}
