package formula

import (
	"context"
	"maps"
	"slices"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
)

// Suppose returns a copy of a sheet in which some columns have new values, and the derived columns follow them.
// Every new value is worked out from the sheet as it is, so their order does not matter.
func Suppose(ctx context.Context, s *sheet.Sheet, key string, changes config.Derived) (*sheet.Sheet, error) {
	other := new(*s)
	other.Layer, other.Facts = new(*s.Layer), maps.Clone(s.Facts)
	other.Columns, other.Spec.Derive = slices.Clone(s.Columns), slices.Clone(s.Spec.Derive)
	other.Log = journal.New(nil) // the sheet's own columns have been spoken of
	for _, change := range changes {
		key := key + "." + change.Name
		old, err := s.Column(key, change.Name)
		if err != nil {
			return nil, err
		}
		e, err := ParseAny(s, key, change.Expression)
		if err != nil {
			return nil, err
		}
		formula, err := e.Bind(View(ctx, s, key))
		if err != nil {
			return nil, Fault(key, change.Expression, err)
		}
		c, gaps := Evaluate(old.Name, formula, s.Rows)
		other.Columns = append(slices.DeleteFunc(other.Columns, func(c *gis.Column) bool { return c == old }), c)
		other.Facts[c] = &sheet.Facts{Origin: s.About(old).Origin, Block: s.Block, Gaps: gaps}
		other.Spec.Derive = slices.DeleteFunc(other.Spec.Derive, func(d config.Derivation) bool {
			return s.Named(d.Name) == old
		})
	}
	return other, Derive(ctx, other)
}
