package charset

import (
	"bytes"
	"io"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
)

func TestLookupKnowsTheSpellingsOfCodePages(t *testing.T) {
	for label, want := range map[string]string{
		"932": "CP932", "SJIS": "CP932", "CP932\r\n": "CP932", "Shift_JIS": "CP932", "1252": "CP1252",
		"ANSI 1251": "CP1251",
		"88591":     "CP1252", "latin1": "CP1252", "88592": "ISO-8859-2", "65001": "UTF-8",
		"UTF-8": "UTF-8", "936": "GBK",
		"klingon": "",
	} {
		if got, _ := Lookup(label); got.Name != want {
			t.Errorf("%q is %q, want %q", label, got.Name, want)
		}
	}
}

func TestUnlabelledTextIsRecognised(t *testing.T) {
	for label, text := range map[string]string{
		"932": "東京都千代田区丸の内一丁目", "1252": "Zürich, Besançon, São Paulo", "1251": "Москва, Новосибирск",
		"euc-jp": "さいたま市の人口",
		"euc-kr": "서울특별시 종로구", "gbk": "北京市海淀区中关村", "utf-8": "東京 Zürich", "utf-16le": "id,東京", "utf-16be": "id,東京",
	} {
		// The telling bytes lie beyond the first block that is read.
		if !strings.HasPrefix(label, "utf-16") {
			text = strings.Repeat("plain,1\n", 200_000) + text
		}
		raw := []byte(text)
		if codec, ok := named(label).codec.(encoding.Encoding); ok {
			raw, _ = codec.NewEncoder().Bytes(raw)
		}
		in, e, err := NewReader(bytes.NewReader(raw), "")
		if err != nil {
			t.Fatal(err)
		}
		if got, _ := io.ReadAll(in); string(got) != text {
			t.Errorf("%s was read as %s", label, e.Name)
		}
	}
}

func TestStrayByteDoesNotChangeTheEncoding(t *testing.T) {
	if e := Detect([]byte("Zürich Süd Café \xe9")); e.Name != "UTF-8" {
		t.Errorf("got %s", e.Name)
	}
}

func TestAGuessFromAFewCharactersIsDoubtful(t *testing.T) {
	for _, c := range []struct {
		label, text string
		doubtful    bool
	}{
		{"gbk", "id,朝阳", true}, {"gbk", "id,北京", true}, {"euc-kr", "id,서울", true}, {"1251", "id,Омск", true},
		{"1253", "id,ΑΘΗΝΑ", true},
		{"932", "id,東京", false}, {"1252", "id,Größe", false}, {"1252", "id,Jääski", false},
		{"gbk", "id,北京市海淀区中关村", false},
	} {
		raw, _ := named(c.label).codec.(encoding.Encoding).NewEncoder().Bytes([]byte(c.text))
		if e := Detect(raw); e.Doubtful != c.doubtful || !e.Doubtful && e.Name != named(c.label).Name {
			t.Errorf("%s in %s: got %s, doubtful %v", c.text, c.label, e.Name, e.Doubtful)
		}
	}
}
