package summary

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
)

// Number is a float that may not exist. NaN and infinities encode as null, which decodes as NaN.
type Number float64

// Exists reports whether n is finite.
func (n Number) Exists() bool {
	return !math.IsNaN(float64(n)) && !math.IsInf(float64(n), 0)
}

// MarshalJSON implements [json.Marshaler].
func (n Number) MarshalJSON() ([]byte, error) {
	if !n.Exists() {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// UnmarshalJSON implements [json.Unmarshaler].
func (n *Number) UnmarshalJSON(text []byte) error {
	*n = Number(math.NaN())
	return json.Unmarshal(text, (*float64)(n))
}

// TermValue is a number that belongs to a term.
type TermValue struct {
	Term  string
	Value Number
}

// ByTerm holds a number for each term. It encodes as an object whose keys keep the model's order.
type ByTerm []TermValue

// Get returns a term's value, or NaN.
func (b ByTerm) Get(term string) Number {
	for _, entry := range b {
		if entry.Term == term {
			return entry.Value
		}
	}
	return Number(math.NaN())
}

// MarshalJSON implements [json.Marshaler].
func (b ByTerm) MarshalJSON() ([]byte, error) {
	members := make([]member, len(b))
	for i, entry := range b {
		members[i] = member{entry.Term, entry.Value}
	}
	return encodeObject(members)
}

type member struct {
	key   string
	value any
}

// encodeObject writes a JSON object whose keys keep their order.
func encodeObject(members []member) ([]byte, error) {
	text := bytes.NewBufferString("{")
	encoder := json.NewEncoder(text)
	encoder.SetEscapeHTML(false)
	for i, entry := range members {
		if i > 0 {
			text.WriteByte(',')
		}
		if err := encoder.Encode(entry.key); err != nil {
			return nil, err
		}
		text.WriteByte(':')
		if err := encoder.Encode(entry.value); err != nil {
			return nil, err
		}
	}
	text.WriteByte('}')
	return text.Bytes(), nil
}

// UnmarshalJSON implements [json.Unmarshaler].
func (b *ByTerm) UnmarshalJSON(text []byte) error {
	decoder := json.NewDecoder(bytes.NewReader(text))
	opening, err := decoder.Token()
	if err != nil || opening == nil {
		return err
	}
	if opening != json.Delim('{') {
		return errors.New("expected an object with a number for each term")
	}
	*b = nil
	for decoder.More() {
		key, err := decoder.Token()
		if err != nil {
			return err
		}
		var entry TermValue
		entry.Term, _ = key.(string) // the decoder gives no other kind of key
		if err := decoder.Decode(&entry.Value); err != nil {
			return err
		}
		*b = append(*b, entry)
	}
	return nil
}
