package heap

import "testing"

func TestOnlyLargeHeapsAreCollectedMoreOften(t *testing.T) {
	for live, want := range map[uint64]int{0: 100, 96 << 20: 100, 192 << 20: 50, 8 << 30: 5} {
		if got := percent(live); got != want {
			t.Errorf("%d bytes: got %d%%, want %d%%", live, got, want)
		}
	}
}
