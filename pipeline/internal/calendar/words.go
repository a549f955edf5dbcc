package calendar

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// monthNames are in English, German, French, Spanish, Italian, Portuguese and Dutch.
var monthNames = [12]string{
	"january januar jänner janvier enero gennaio janeiro januari",
	"february februar février fevrier febrero febbraio fevereiro februari",
	"march märz mrz mars marzo março maart mrt",
	"april avril abril aprile",
	"may mai mayo maggio maio mei",
	"june juni juin junio giugno junho",
	"july juli juillet julio luglio julho",
	"august août aout agosto augustus",
	"september septembre septiembre settembre setembro",
	"october oktober octobre octubre ottobre outubro",
	"november novembre noviembre novembro",
	"december dezember décembre decembre diciembre dicembre dezembro",
}

// months holds each name, and each abbreviation of three letters or more that fits one month only.
var months = func() map[string]int {
	const shortest, several = 3, -1
	found := map[string]int{}
	for i, names := range monthNames {
		for name := range strings.FieldsSeq(names) {
			letters := []rune(name)
			for n := shortest; n <= len(letters); n++ {
				short := string(letters[:n])
				if found[short] == 0 {
					found[short] = i + 1
				} else if found[short] != i+1 {
					found[short] = several
				}
			}
		}
	}
	return found
}()

// eras gives the year before the first of a Japanese era.
var eras = map[string]int{"令和": 2018, "平成": 1988, "昭和": 1925, "r": 2018, "h": 1988}

func setOf(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

var (
	// fillers say nothing that the numbers do not.
	fillers = setOf(`st nd rd th er of de del at à às las um uhr hrs hs 月 日 第 월 일 火 水 木 金 土 曜
		mon tue tues wed thu thur thurs fri sat sun monday tuesday wednesday thursday friday saturday sunday`)
	mornings   = setOf("am vorm 午前 上午 오전 πμ ص")
	afternoons = setOf("pm nachm 午後 下午 오후 μμ م")
	quarters   = setOf("q qtr quarter 四半期")
	weeks      = setOf("w wk week kw ew 週 周 주")
	// zoneNames are abbreviations, several of which mean more than one zone.
	zoneNames = setOf(`est edt cst cdt mst mdt pst pdt akst akdt hst ast adt nst ndt bst ist wet west cet cest mez mesz
		eet eest msk sast wat cat eat pkt jst kst hkt sgt pht wib awst acst acdt aest aedt nzst nzdt brt art clt`)
)

// unspaced lists the words of several letters in scripts that put no space between words.
var unspaced = strings.Fields("令和 平成 昭和 年度 四半期 午前 午後 上午 下午 오전 오후")

// dotted rewrites the abbreviations that have stops within them.
var dotted = strings.NewReplacer("a. m.", "am", "p. m.", "pm", "a. m", "am", "p. m", "pm", "a.m", "am", "p.m", "pm",
	"π.μ", "πμ", "μ.μ", "μμ")

func leadingWord(text string) string {
	isUnspaced := func(r rune) bool { return r >= utf8.RuneSelf && unicode.In(r, unicode.Han, unicode.Hangul) }
	first, size := utf8.DecodeRuneInString(text)
	if !isUnspaced(first) {
		rest := strings.TrimLeftFunc(text, func(r rune) bool { return unicode.IsLetter(r) && !isUnspaced(r) })
		return text[:len(text)-len(rest)]
	}
	for _, word := range unspaced {
		if strings.HasPrefix(text, word) {
			return word
		}
	}
	return text[:size]
}
