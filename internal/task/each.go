package task

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/scrpipe/scrpipe/internal/fault"
)

// Each calls f on [0, chunk), [chunk, 2·chunk) and so on up to n, borrowing
// idle workers. The chunks are the same whatever the number of workers, so
// sums kept by lo/chunk are reproducible. It fails if ctx ends or f panics.
func Each(ctx context.Context, n, chunk int, f func(lo, hi int)) (err error) {
	chunk = max(chunk, 1)
	if n > chunk {
		s := &sweep{ctx: ctx, pool: runnerOf(ctx).pool, n: n, chunk: chunk, f: f}
		return s.run()
	}
	if err := ctx.Err(); err != nil || n <= 0 {
		return err
	}
	defer fault.Contain(&err)
	f(0, n)
	return nil
}

// sweep is one call of Each.
type sweep struct {
	ctx      context.Context
	pool     *pool
	n, chunk int
	f        func(lo, hi int)

	next    atomic.Int64
	team    sync.WaitGroup
	failure atomic.Pointer[error]
}

func (s *sweep) run() error {
	s.work()
	s.pool.lend(s.team.Wait)
	if err := s.failure.Load(); err != nil {
		return *err
	}
	return nil
}

func (s *sweep) work() {
	if err := s.drain(); err != nil {
		first := err
		s.failure.CompareAndSwap(nil, &first)
	}
}

func (s *sweep) drain() (err error) {
	defer fault.Contain(&err)
	for s.failure.Load() == nil {
		hi := int(s.next.Add(int64(s.chunk)))
		lo := hi - s.chunk
		if lo >= s.n {
			break
		}
		if err := s.ctx.Err(); err != nil {
			return err
		}
		if hi < s.n && s.pool.idle.Load() > 0 {
			s.pool.recruit(&s.team, s.work)
		}
		s.f(lo, min(hi, s.n))
	}
	return nil
}
