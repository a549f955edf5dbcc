package shapefile

import (
	"archive/zip"
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/layertest"
)

// zipped stores the sample, uncompressed, under each stem.
func zipped(t *testing.T, stems ...string) []byte {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for _, stem := range stems {
		for extension, content := range filesOf(t, sample()) {
			member, err := archive.CreateHeader(&zip.FileHeader{Name: stem + strings.ToUpper(extension)})
			layertest.Check(t, err)
			_, err = member.Write(content)
			layertest.Check(t, err)
		}
	}
	layertest.Check(t, archive.Close())
	return out.Bytes()
}

func readZipped(t *testing.T, content []byte, layer string) (*gis.Layer, error) {
	path := filepath.Join(t.TempDir(), "a.zip")
	layertest.Check(t, os.WriteFile(path, content, 0o666))
	return ReadZip(path, gis.ReadOptions{Layer: layer})
}

func TestZipFindsTheLayer(t *testing.T) {
	for _, c := range []struct {
		stems       []string
		layer, want string
	}{
		{[]string{"data/towns", "__MACOSX/data/._towns"}, "", "towns"},
		{[]string{"data\\\x93\x8c\x8b\x9e"}, "東京", "東京"},
		{[]string{"roads", "towns"}, "Towns.SHP", "towns"},
		{[]string{"2015/towns", "2020/towns"}, "2020/towns", "towns"},
	} {
		l, err := readZipped(t, zipped(t, c.stems...), c.layer)
		layertest.Check(t, err)
		if layertest.Same(t, l, sample()); l.Name != c.want || l.CRS.EPSG() != 6677 {
			t.Errorf("%q: got %q in %s", c.stems, l.Name, l.CRS.Name())
		}
	}
}

func TestZipRefusals(t *testing.T) {
	var bomb bytes.Buffer
	archive := zip.NewWriter(&bomb)
	_, err := archive.CreateRaw(&zip.FileHeader{Name: "a.shp", Method: zip.Deflate, UncompressedSize64: 1 << 30})
	layertest.Check(t, err)
	layertest.Check(t, archive.Close())
	for want, content := range map[string][]byte{
		"one of: roads, towns": zipped(t, "roads", "towns"),
		"holds no shapefile":   zipped(t),
		"is damaged":           zipped(t, "a")[:500],
		"a.DBF: zip: checksum": bytes.Replace(zipped(t, "a"), []byte("01101"), []byte("01102"), 1),
		"a.SHP: zip: checksum": bytes.ReplaceAll(zipped(t, "a"), appendFloats(nil, 5, 5), appendFloats(nil, 5, 6)),
		"beyond the limit":     bomb.Bytes(),
	} {
		_, err := readZipped(t, content, "")
		layertest.Refused(t, err, "a.zip", want)
	}
}
