package xlsx

import (
	"archive/zip"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/scrpipe/scrpipe/gis/internal/source"
)

// workbook holds what the sheets of a file share.
type workbook struct {
	ctx      context.Context
	parts    []*zip.File
	sheets   []sheet
	strings  []string
	styles   []numberFormat
	from1904 bool
}

type sheet struct{ Name, State, part string }

type relationship struct{ ID, Type, Target string }

// decode hands one XML part of the file to read.
func (b *workbook) decode(name string, read func(*xml.Decoder) error) error {
	at := slices.IndexFunc(b.parts, func(part *zip.File) bool {
		return strings.EqualFold(strings.TrimPrefix(strings.ReplaceAll(part.Name, `\`, "/"), "/"), name)
	})
	if at < 0 {
		return fmt.Errorf("it has no part %s", name)
	}
	in, err := b.parts[at].Open()
	if err != nil {
		return err
	}
	defer in.Close()
	// A part is UTF-8, or UTF-16 with a mark.
	decoder := xml.NewDecoder(transform.NewReader(source.Reader(b.ctx, in), unicode.BOMOverride(transform.Nop)))
	decoder.CharsetReader = func(_ string, text io.Reader) (io.Reader, error) { return text, nil }
	return read(decoder)
}

// each calls visit at the start of every element of a part, which is never held whole.
func (b *workbook) each(name string, visit func(d *xml.Decoder, element xml.StartElement) error) error {
	return b.decode(name, func(d *xml.Decoder) error {
		for {
			token, err := d.RawToken()
			if element, ok := token.(xml.StartElement); ok {
				err = visit(d, element)
			} else if errors.Is(err, io.EOF) {
				return nil
			}
			if err != nil {
				return err
			}
		}
	})
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// related lists the parts that a part refers to, with their full names.
func (b *workbook) related(part string) (all []relationship, err error) {
	folder, name := path.Split(part)
	err = b.each(folder+"_rels/"+name+".rels", func(_ *xml.Decoder, e xml.StartElement) error {
		target, absolute := strings.CutPrefix(attribute(e, "Target"), "/")
		if !absolute {
			target = path.Join(folder, target)
		}
		if e.Name.Local == "Relationship" {
			all = append(all, relationship{attribute(e, "Id"), path.Base(attribute(e, "Type")), target})
		}
		return nil
	})
	return all, err
}

func (b *workbook) open() error {
	main := "xl/workbook.xml"
	roots, _ := b.related("") // without them, the usual name is tried
	for _, r := range roots {
		if r.Type == "officeDocument" {
			main = r.Target
		}
	}
	related, err := b.related(main)
	worksheets := map[string]string{}
	for _, r := range related {
		switch {
		case err != nil:
		case r.Type == "worksheet":
			worksheets[r.ID] = r.Target
		case r.Type == "sharedStrings" && b.strings == nil:
			err = b.readStrings(r.Target)
		case r.Type == "styles" && b.styles == nil:
			err = b.readStyles(r.Target)
		}
	}
	if err != nil {
		return err
	}
	return b.each(main, func(_ *xml.Decoder, e xml.StartElement) error {
		id := attribute(e, "id")
		if epoch := attribute(e, "date1904"); e.Name.Local == "workbookPr" && (epoch == "1" || epoch == "true") {
			b.from1904 = true
		}
		if e.Name.Local == "sheet" && worksheets[id] != "" {
			b.sheets = append(b.sheets, sheet{attribute(e, "name"), attribute(e, "state"), worksheets[id]})
			delete(worksheets, id)
		}
		return nil
	})
}

func (b *workbook) readStrings(part string) error {
	b.strings = []string{}
	return b.each(part, func(d *xml.Decoder, e xml.StartElement) error {
		if e.Name.Local != "si" {
			return nil
		}
		text, err := content(d)
		b.strings = append(b.strings, text)
		return err
	})
}

func (b *workbook) readStyles(part string) error {
	b.styles = []numberFormat{}
	custom, list := map[string]numberFormat{}, ""
	return b.each(part, func(_ *xml.Decoder, e xml.StartElement) error {
		id := attribute(e, "numFmtId")
		switch name := e.Name.Local; {
		case name == "numFmts" || name == "cellStyleXfs" || name == "cellXfs" || name == "dxfs":
			list = name
		case name == "numFmt" && list == "numFmts":
			custom[id] = parseFormat(attribute(e, "formatCode"))
		case name == "xf" && list == "cellXfs":
			format, defined := custom[id]
			if !defined {
				format = builtInFormat(id)
			}
			b.styles = append(b.styles, format)
		}
		return nil
	})
}
