package main

import (
	"fmt"
	"io"
	"slices"

	"github.com/scrpipe/scrpipe/internal/wording"
)

// printEffects gives every term's effect for the whole map, the strongest first.
func printEffects(out io.Writer, s wording.Study) {
	rows := [][]string{{"effect of", "step", s.EffectHeading(), "95% interval"}}
	for _, term := range slices.Concat(s.Linked()) {
		e := s.Effects[term]
		rows = append(rows, []string{s.Name(term), s.Step(term), short(s.Shown(float64(e.Estimate))),
			short(s.Shown(float64(e.Lower))) + " to " + short(s.Shown(float64(e.Upper)))})
	}
	if len(rows) > 1 {
		fmt.Fprintln(out)
		printTable(out, 2, rows)
	}
}

func printScenarios(out io.Writer, s wording.Study) {
	for _, name := range s.ScenarioNames() {
		printProse(out, "", s.ScenarioSentence(name))
	}
}
