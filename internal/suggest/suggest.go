// Package suggest finds the word that a user probably meant.
package suggest

import "strings"

// Nearest returns the option fewest edits from the word, or "" if none is close.
func Nearest(word string, options []string) string {
	const longest = 100
	typed := []rune(strings.ToLower(word))
	best, least := "", 2+len(typed)/3
	for _, option := range options {
		candidate := []rune(strings.ToLower(option))
		if len(typed) > longest || len(candidate) > longest {
			continue
		}
		edits := Distance(typed, candidate)
		if len(typed) > 2 && (strings.HasPrefix(string(candidate), string(typed)) || len(candidate) > 2 && strings.HasPrefix(string(typed), string(candidate))) {
			edits = min(edits, 2)
		}
		if edits < least && edits < max(len(typed), 1) {
			best, least = option, edits
		}
	}
	return best
}

// Distance counts insertions, deletions, substitutions and swaps of neighbours.
func Distance(a, b []rune) int {
	cost := make([][]int, len(a)+1)
	for i := range cost {
		cost[i] = make([]int, len(b)+1)
		for j := range cost[i] {
			switch {
			case i == 0 || j == 0:
				cost[i][j] = i + j
			case a[i-1] == b[j-1]:
				cost[i][j] = cost[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				cost[i][j] = 1 + cost[i-2][j-2]
			default:
				cost[i][j] = 1 + min(cost[i-1][j], cost[i][j-1], cost[i-1][j-1])
			}
		}
	}
	return cost[len(a)][len(b)]
}
