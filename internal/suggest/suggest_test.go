package suggest

import "testing"

func TestNearest(t *testing.T) {
	options := []string{"groups", "family", "neighbors", "k", "max_iterations"}
	for word, want := range map[string]string{
		"gruops": "groups", "FAMILY": "family", "neighbours": "neighbors", "max_iter": "max_iterations", "x": "", "colour": "", "": "",
	} {
		if got := Nearest(word, options); got != want {
			t.Errorf("%q: got %q, want %q", word, got, want)
		}
	}
}
