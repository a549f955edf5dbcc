package validate

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
)

// ownModel names the study's model among its rivals.
const ownModel = "model"

// contender is the study's model or a rival: its settings, and how it sees the rows.
type contender struct {
	settings model.Settings
	method   catalog.Method
	isRival  bool
}

func (s *Study) contender(name string) contender {
	var c contender
	switch name {
	case ownModel:
		c = contender{s.Config.Settings(), s.Config.Method(s.Config.Model.Method), false}
	case config.GlobalRival:
		c = s.plainRegression()
	default:
		c = contender{s.Config.SettingsOf(name), s.Config.Method(name), true}
		c.settings.Penalty = model.Penalty{}
	}
	c.settings.Family = s.Family
	return c
}

// plainRegression is one regression on the study's terms, with none of version 2's additions.
func (s *Study) plainRegression() contender {
	own, plain := s.Config.Settings(), model.Defaults(s.Family)
	plain.Groups, plain.Search, plain.Seed, plain.Standardize = []int{1}, own.Search, own.Seed, own.Standardize
	plain.Clamp = s.Config.Model.Extrapolation == "clamp"
	return contender{plain, catalog.Method{Features: catalog.SharedTerms | catalog.SmoothTerms}, true}
}

// view gives a rival no starting labels, and makes each term that it cannot share or bend a plain covariate.
func (c contender) view(d model.Data) model.Data {
	if !c.isRival {
		return d
	}
	d.Start, d.Terms = nil, slices.Clone(d.Terms)
	for k, term := range d.Terms {
		if term.Role == model.Shared && !c.method.Has(catalog.SharedTerms) ||
			term.Role == model.Smooth && !c.method.Has(catalog.SmoothTerms) {
			d.Terms[k].Role = model.Varying
		}
	}
	if d.Panel != nil && !c.method.Has(catalog.Panel) && !c.method.Has(catalog.Clusters) {
		return pooled(d)
	}
	return d
}

// pooled makes each row of a panel a location of its own, with no neighbours.
func pooled(d model.Data) model.Data {
	places := make([]int, len(d.Panel.Place))
	for row, place := range d.Panel.Place {
		places[row] = int(place)
	}
	d.Space, d.Graph = d.Space.Subset(places), neighbor.NewGraph(make([]int, len(places)+1), nil, nil)
	d.Panel, d.Totals = nil, nil
	return d
}

// settingsFor lowers the least total in step with the rows that are held out, so that the same clusters stay possible.
func (c contender) settingsFor(fit, whole model.Data) model.Settings {
	settings := c.settings
	if settings.MinTotal > 0 {
		settings.MinTotal *= floats.Sum(fit.Totals) / floats.Sum(whole.Totals)
	}
	return settings
}

// CheckRivals finds, before any fitting, a rival that cannot take the study's data.
func (s *Study) CheckRivals() error {
	for _, name := range s.Config.Rivals() {
		if name == config.NaiveRival {
			if s.Data.Panel == nil {
				return fault.Config.Errorf("validate.compare: naive needs a panel; input.time names its periods")
			}
			continue
		}
		c := s.contender(name)
		if err := model.Check(c.view(s.Data), c.settings); err != nil {
			return fmt.Errorf("validate.compare: %s: %w", name, err)
		}
	}
	return nil
}
