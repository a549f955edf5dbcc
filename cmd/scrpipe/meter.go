package main

import (
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
)

const (
	// meterDelay keeps quick stages from flickering.
	meterDelay = 300 * time.Millisecond
	barWidth   = 30
)

// meter is the last line of a terminal: a bar while tasks are counted, and otherwise a spinner, so that a run is
// never silent for long. Both name the activity and its time so far.
type meter struct {
	out io.Writer

	mutex       sync.Mutex
	activity    string // "" when nothing is to be shown
	began       time.Time
	stage       string
	done, total int // total is 0 between stages of tasks

	timer *time.Timer
	bars  *mpb.Progress // nil while nothing is drawn
	bar   *mpb.Bar
}

// begin starts an activity; "" clears the line until the next.
func (m *meter) begin(activity string) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.activity, m.began, m.total = activity, time.Now(), 0
	m.redraw()
}

func (m *meter) count(stage string, done, total int) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if done == total {
		total = 0
	}
	changed := stage != m.stage || total != m.total
	m.stage, m.done, m.total = stage, done, total
	if changed {
		m.redraw()
	} else if m.bars != nil {
		m.bar.SetCurrent(int64(done))
	}
}

// Write prints above the line.
func (m *meter) Write(text []byte) (int, error) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	defer m.redraw()
	m.erase()
	return m.out.Write(text)
}

func (m *meter) erase() {
	if m.timer != nil {
		m.timer.Stop()
	}
	if m.bars != nil {
		m.bar.Abort(true)
		m.bars.Wait()
		m.bars = nil
	}
}

func (m *meter) redraw() {
	m.erase()
	if m.activity != "" {
		m.timer = time.AfterFunc(meterDelay-time.Since(m.began), m.draw)
	}
}

func (m *meter) draw() {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if m.bars != nil || m.activity == "" {
		return // the timer fired just as it was stopped
	}
	began := m.began
	elapsed := decor.Any(func(decor.Statistics) string { return time.Since(began).Truncate(time.Second).String() })
	m.bars = mpb.New(mpb.WithOutput(m.out))
	if m.total == 0 {
		m.bar = m.bars.New(0, mpb.SpinnerStyle("|", "/", "-", `\`), mpb.BarWidth(1),
			mpb.PrependDecorators(decor.Name(m.activity)), mpb.AppendDecorators(elapsed))
		return
	}
	m.bar = m.bars.AddBar(int64(m.total), mpb.BarWidth(barWidth),
		mpb.PrependDecorators(decor.Name(fmt.Sprintf("%s: %s", m.activity, m.stage))),
		mpb.AppendDecorators(decor.CountersNoUnit("%d of %d, "), elapsed))
	m.bar.SetCurrent(int64(m.done))
}
