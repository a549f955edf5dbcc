package main

import (
	"bytes"
	"io"
	"os"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func TestAStudyAsWindowsUsersWriteIt(t *testing.T) {
	t.Chdir(t.TempDir())
	expect := func(code int, words string, args ...string) {
		t.Helper()
		var log bytes.Buffer
		got := execute(args, io.Discard, &log)
		if got != code || !strings.Contains(log.String(), words) {
			t.Fatalf("%q: exit code %d after\n%s", args, got, &log)
		}
	}
	expect(0, "", "simulate", "city", "--rows", "200", "-o", `Données\towns.shp`)
	// PowerShell redirects as UTF-16 with a mark.
	study, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.Join([]string{
		`input: {path: Données\towns.shp}`,
		`model: {family: poisson, response: crimes, groups: 1}`,
		`output: {layers: [out\new.shp, out\new.gpkg], summary: out\summary.json}`,
	}, "\r\n"))
	if err != nil || os.WriteFile("study.yaml", []byte(study), 0o666) != nil {
		t.Fatal("cannot write the study", err)
	}
	for range 2 {
		expect(0, "wrote 3 outputs", "run", "study.yaml")
	}
	expect(0, "", "verify", `OUT\summary.json`)
	expect(2, "would overwrite the input", "run", "study.yaml", "--set", `output.layers=[DONNÉES\TOWNS.shp]`)

	held, err := os.Open(`out\new.dbf`)
	if err != nil {
		t.Fatal(err)
	}
	defer held.Close()
	expect(1, "new.dbf is open in another program", "run", "study.yaml")
}
