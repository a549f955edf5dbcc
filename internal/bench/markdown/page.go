package markdown

import (
	"fmt"
	"strings"
)

// Replace puts text between a page's marks <!-- name --> and <!-- /name -->, and leaves the rest as it is.
func Replace(page, name, text string) (string, error) {
	opening, closing := "<!-- "+name+" -->", "<!-- /"+name+" -->"
	before, rest, _ := strings.Cut(page, opening)
	_, after, found := strings.Cut(rest, closing)
	if !found {
		return "", fmt.Errorf("no %s followed by %s", opening, closing)
	}
	return before + opening + "\n\n" + text + "\n\n" + closing + after, nil
}
