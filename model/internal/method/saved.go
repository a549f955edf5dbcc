package method

import (
	"encoding/json"
	"slices"
	"sync"
)

// Saved is a method's private state. It is encoded only when the model is, and
// decoded when the method, which alone knows its type, first asks for it.
type Saved struct {
	decode sync.Once
	text   []byte
	value  any
}

// Save wraps a state, which must survive encoding/json unchanged.
func Save[T any](state *T) *Saved { return &Saved{value: state} }

// Load returns the saved state, or nil if there is none of that type. It is safe to call in parallel.
func Load[T any](s *Saved) *T {
	if s == nil {
		return nil
	}
	s.decode.Do(func() {
		state := new(T)
		if s.value == nil && json.Unmarshal(s.text, state) == nil {
			s.value, s.text = state, nil
		}
	})
	state, _ := s.value.(*T)
	return state
}

// MarshalJSON encodes the state itself.
func (s *Saved) MarshalJSON() ([]byte, error) {
	if s.text != nil {
		return s.text, nil
	}
	return json.Marshal(s.value)
}

// UnmarshalJSON keeps the text for [Load].
func (s *Saved) UnmarshalJSON(text []byte) error {
	*s = Saved{text: slices.Clone(text)}
	return nil
}
