package fault

import (
	"errors"
	"fmt"
	"strings"
	"testing"
)

func TestTheOutermostKindCounts(t *testing.T) {
	err := fmt.Errorf("reading: %w", Config.Errorf("key: %w", Data.Errorf("cell")))
	if KindOf(err) != Config || KindOf(errors.New("disk")) != IO || Stack(err) != "" {
		t.Errorf("%v has kind %d and stack %q", err, KindOf(err), Stack(err))
	}
}

func readPastTheEnd(cells []int) (cell int, err error) {
	defer Contain(&err)
	return cells[len(cells)], nil
}

func TestAPanicIsNeverBlamedOnTheInput(t *testing.T) {
	_, err := readPastTheEnd(nil)
	err = Data.Errorf("a.xlsx: %w", err)
	if KindOf(err) != IO || !strings.HasPrefix(err.Error(), "a.xlsx: internal error: ") {
		t.Errorf("%v has kind %d", err, KindOf(err))
	}
	if !strings.Contains(Stack(err), "readPastTheEnd") {
		t.Errorf("the stack lacks the place of the panic:\n%s", Stack(err))
	}
}
