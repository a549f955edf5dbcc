package task

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// runner is what the context carries.
type runner struct {
	pool     *pool
	progress func(stage string, done, total int)
	study    *study
	local    bool
}

type runnerKey struct{}

var sharedPool = sync.OnceValue(func() *pool { return newPool(0) })

func runnerOf(ctx context.Context) runner {
	if r, ok := ctx.Value(runnerKey{}).(*runner); ok {
		return *r
	}
	return runner{pool: sharedPool()}
}

func (r runner) into(ctx context.Context) context.Context {
	return context.WithValue(ctx, runnerKey{}, &r)
}

// WithWorkers limits the work under ctx to n goroutines; below 1 means one for each processor.
func WithWorkers(ctx context.Context, n int) context.Context {
	r := runnerOf(ctx)
	r.pool = newPool(n)
	return r.into(ctx)
}

// WithProgress makes each stage call report as it starts and as its tasks finish, one call at a time.
func WithProgress(ctx context.Context, report func(stage string, done, total int)) context.Context {
	r := runnerOf(ctx)
	r.progress = report
	return r.into(ctx)
}

// Local marks ctx so that no [Map] under it is stored, dispatched or reported.
func Local(ctx context.Context) context.Context {
	r := runnerOf(ctx)
	if r.local {
		return ctx
	}
	r.local = true
	return r.into(ctx)
}

// pool counts idle workers. The goroutine that starts a loop is a worker already.
type pool struct {
	size int
	idle atomic.Int64
}

func newPool(size int) *pool {
	if size < 1 {
		size = runtime.GOMAXPROCS(0)
	}
	p := &pool{size: size}
	p.idle.Store(int64(size - 1))
	return p
}

// recruit runs work on an idle worker, if there is one.
func (p *pool) recruit(team *sync.WaitGroup, work func()) {
	for idle := p.idle.Load(); idle > 0; idle = p.idle.Load() {
		if p.idle.CompareAndSwap(idle, idle-1) {
			team.Go(func() {
				defer p.idle.Add(1)
				work()
			})
			return
		}
	}
}

// lend offers the caller's place to other loops while it waits. Taking the
// place back never blocks, so the pool may briefly be one over its size.
func (p *pool) lend(wait func()) {
	p.idle.Add(1)
	defer p.idle.Add(-1)
	wait()
}
