package config

import (
	"encoding/json"
	"errors"

	"github.com/scrpipe/scrpipe/model"
)

// Restore reads back a study that was recorded as JSON. Variables in it were
// expanded once already, so it is not parsed as a study file is.
func Restore(text []byte) (*Study, error) {
	study := new(Study)
	if err := json.Unmarshal(text, study); err != nil {
		return nil, err
	}
	located := []Located{study.Input.Located}
	for _, count := range study.Input.Count {
		count.Located.Path = count.Path.String()
		located = append(located, count.Located)
	}
	for _, l := range located {
		if l.Path == "" || l.Coordinates != nil && len(l.Coordinates) != 2 {
			return nil, errors.New("its config does not describe an input")
		}
	}
	settings := study.Settings()
	if settings.Family == AutoFamily {
		settings.Family = model.Gaussian // every method takes it, and it will do until the data are read
	}
	return study, settings.Validate()
}
