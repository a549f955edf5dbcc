package report

import (
	"fmt"

	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/output/summary"
)

// test returns the test that a term's slope varies, if there was one.
func (s study) test(term string) (test summary.TermEvidence, tested bool) {
	if s.Evidence != nil {
		test, tested = s.Evidence.Terms[term]
	}
	return test, tested
}

// EvidenceNote tells how to read the evidence.
func (s study) EvidenceNote() string {
	alpha := s.Evidence.Alpha
	return fmt.Sprintf("A slope counts as varying if p is at most %s, where p is the chance of finding this much "+
		"variation in a slope that is the same everywhere. A larger p does not prove that it is the same, "+
		"and a slope that is the same everywhere may well be strong. "+
		"Whether a slope differs from zero is another question, answered at each location so that about %s of the "+
		"marks may be false.",
		readable.Number(alpha), readable.Percent(alpha))
}

// TestTable gives each slope's test, and the share of rows in which it has each sign.
func (s study) TestTable() *table {
	t := &table{Title: "Which slopes vary", Header: []string{
		"Term", "Varies across the map", "p", "A difference between two halves that could be missed",
		"Clearly above zero in", "Clearly below zero in",
	}}
	for _, term := range s.Model.Terms {
		test, tested := s.test(term)
		if !tested {
			continue
		}
		row := cells(s.Name(term), "no variation found", pValue(float64(test.P)), s.Missed(term),
			percent(test.Positive), percent(test.Negative))
		if test.Varies {
			row[1], row[3] = cell{Text: "yes", Strong: true}, cell{}
		}
		t.Rows = append(t.Rows, row)
	}
	if t.Rows == nil {
		return nil
	}
	return t
}

// VerdictTable gives the leave-one-out scores beside the verdict.
func (s study) VerdictTable() *table {
	held := s.Evidence.HeldOut
	t := &table{Title: "How they vary", Header: []string{"Slopes that", "Leave-one-out deviance (lower is better)", ""}}
	for _, line := range []struct {
		verdict model.Verdict
		words   string
		score   summary.Number
	}{
		{model.ConstantSlopes, "are the same everywhere", held.Constant},
		{model.SmoothSlopes, "drift gradually", held.Smooth},
		{model.RegionalSlopes, "change at borders", held.Regions},
	} {
		row := cells(line.words, readable.Digits(float64(line.score), 4), "")
		if line.verdict == s.Evidence.Verdict {
			row[2] = cell{Text: "the verdict", Strong: true}
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}
