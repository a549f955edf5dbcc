// Package heap keeps a large run's memory close to what it uses.
package heap

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// Go lets garbage grow as large as the live heap before it collects. A study's heap is
// mostly columns of numbers, which a collection need not scan, so collecting more often costs little.
const (
	headroom     = 96 << 20 // bytes of garbage that are always allowed
	leastPercent = 5        // of the live heap, once that is the larger
	usualPercent = 100
)

// percent is the garbage to allow beside a live heap, as GOGC counts it.
func percent(live uint64) int {
	return int(min(max(usualPercent*headroom/max(live, 1), leastPercent), usualPercent))
}

// Govern sets the collector's pace after each collection, for the rest of the process. GOGC overrides it.
func Govern() {
	if os.Getenv("GOGC") == "" {
		adjust(struct{}{})
	}
}

func adjust(none struct{}) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(percent(live[0].Value.Uint64()))
	// The next collection finds this object unreachable. It holds a pointer so as to share no block with another.
	runtime.AddCleanup(new(*byte), adjust, none)
}
