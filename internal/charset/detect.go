package charset

import (
	"slices"
	"unicode"
	"unicode/utf8"
)

// guesses are tried in order. Each needs that share of the non-ASCII characters to be expected.
var guesses = []struct {
	label    string
	expected func(rune) bool
	least    float64
}{
	{"932", func(r rune) bool { return isIdeographic(r) || isKana(r) }, 0.6},
	{"euc-jp", isKana, 0.1},
	{"euc-kr", func(r rune) bool { return unicode.Is(unicode.Hangul, r) }, 0.95},
	{"1251", func(r rune) bool { return r >= 'а' && r <= 'я' }, 0.6},
	{"gbk", isIdeographic, 0.9},
	{"932", func(r rune) bool { return isIdeographic(r) || r >= 0xff61 && r <= 0xff9f }, 0.9}, // half-width kana
}

func isKana(r rune) bool { return r >= 0x3041 && r <= 0x30ff }

// isIdeographic covers Chinese characters, and the punctuation and full-width forms that go with them.
func isIdeographic(r rune) bool {
	return unicode.Is(unicode.Han, r) || r >= 0x3000 && r < 0x3040 || r >= 0xff01 && r <= 0xff5e
}

// Detect guesses the encoding of text that does not say. Text that is mostly
// UTF-8 is UTF-8, so that a stray byte is reported and does not garble the rest.
func Detect(sample []byte) Encoding {
	var valid, invalid int
	for rest := sample; len(rest) > 0; {
		r, size := utf8.DecodeRune(rest)
		rest = rest[size:]
		if size > 1 {
			valid++
		} else if r == utf8.RuneError {
			invalid++
		}
	}
	if valid >= 2*invalid {
		return UTF8
	}
	high, inRuns, longest := highBytes(sample)
	// Accented letters stand mostly alone, where the bytes of other scripts come in runs.
	const word, telling = 4, 16
	mostlyRuns, onlyRuns := 2*inRuns >= high, 10*inRuns > 9*high && (high > 2*word || longest >= word)
	// The first guess has bytes of its own, which lead all kana and common kanji.
	japanese := mostlyRuns && slices.ContainsFunc(sample, func(b byte) bool { return b > 0x80 && b < 0xa0 })
	for i, guess := range guesses {
		if i == 0 && !japanese || i > 0 && !onlyRuns {
			continue
		}
		if e := named(guess.label); share(e, sample, guess.expected) > guess.least {
			// The others share theirs, so a few characters fit several.
			e.Doubtful = i > 0 && high < telling
			return e
		}
	}
	e := named("1252")
	e.Doubtful = onlyRuns && longest >= word
	return e
}

// highBytes counts the bytes beyond ASCII, those of them that stand beside another, and their longest run.
func highBytes(sample []byte) (all, inRuns, longest int) {
	run := 0
	for _, b := range sample {
		if b < utf8.RuneSelf {
			run = 0
			continue
		}
		run++
		all, longest = all+1, max(longest, run)
		if run == 2 {
			inRuns++ // the first of the run
		}
		if run >= 2 {
			inRuns++
		}
	}
	return all, inRuns, longest
}

// share is how many of the sample's non-ASCII characters are expected; an invalid one counts heavily against.
func share(e Encoding, sample []byte, expected func(rune) bool) float64 {
	text, _ := e.Decode(sample)
	var good, all float64
	for _, r := range text {
		switch {
		case r == utf8.RuneError:
			all += 50
		case expected(r):
			good, all = good+1, all+1
		case r >= utf8.RuneSelf:
			all++
		}
	}
	return good / max(all, 1)
}
