package charset

import (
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
	var valid, invalid, high, inRuns int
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
	for i, b := range sample {
		if b >= utf8.RuneSelf {
			high++
			if i > 0 && sample[i-1] >= utf8.RuneSelf || i+1 < len(sample) && sample[i+1] >= utf8.RuneSelf {
				inRuns++
			}
		}
	}
	// Accented letters stand mostly alone, where the bytes of other scripts come in runs.
	for i := 0; i < len(guesses) && 2*inRuns >= high && (i == 0 || 10*inRuns > 9*high && high > 8); i++ {
		if e := named(guesses[i].label); share(e, sample, guesses[i].expected) > guesses[i].least {
			return e
		}
	}
	return named("1252")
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
