package main

import (
	"bytes"
	"os"
	"testing"
)

func TestTheTwinsAreCurrent(t *testing.T) {
	want, err := twins("../..")
	if err != nil {
		t.Fatal(err)
	}
	got, err := os.ReadFile("../../" + target)
	// Git for Windows may have changed the line ends.
	if err != nil || !bytes.Equal(bytes.ReplaceAll(got, []byte("\r"), nil), want) {
		t.Errorf("model/%s is out of date; run `go generate ./model` (%v)", target, err)
	}
}
