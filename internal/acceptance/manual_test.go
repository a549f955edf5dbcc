//go:build linux

package acceptance

import (
	"cmp"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/internal/testenv"
)

// pageTable is a table of the manual. Its first row has the headings.
type pageTable struct {
	*testing.T
	name string
	rows [][]string
}

// tableAfter reads the first table that follows some text in a page.
func (f folder) tableAfter(page, mark string) pageTable {
	f.Helper()
	found := pageTable{T: f.T, name: page + ", under " + mark}
	_, rest, _ := strings.Cut(f.read(page), mark)
	for line := range strings.Lines(rest) {
		line, isRow := strings.CutPrefix(strings.TrimSpace(line), "|")
		if !isRow && found.rows != nil {
			break
		}
		if isRow && !strings.HasPrefix(line, "---") {
			cells := strings.Split(strings.TrimSuffix(line, "|"), "|")
			for i, cell := range cells {
				cells[i] = strings.Trim(cell, " *")
			}
			found.rows = append(found.rows, cells)
		}
	}
	if len(found.rows) < 2 {
		f.Fatalf("%s: no table", found.name)
	}
	return found
}

func (t pageTable) column(heading string) (cells []string) {
	t.Helper()
	at := slices.Index(t.rows[0], heading)
	if at < 0 {
		t.Fatalf("%s: no column %q among %q", t.name, heading, t.rows[0])
	}
	for _, row := range t.rows[1:] {
		cells = append(cells, row[at])
	}
	return cells
}

// cell is in the first row that has a name.
func (t pageTable) cell(name, heading string) string {
	t.Helper()
	names := t.column(t.rows[0][0])
	at := slices.Index(names, name)
	if at < 0 {
		t.Fatalf("%s: no row %q among %q", t.name, name, names)
	}
	return t.column(heading)[at]
}

// part returns what a pattern's group matches in a cell.
func (t pageTable) part(name, heading, pattern string) string {
	t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(t.cell(name, heading))
	if match == nil {
		t.Fatalf("%s: %q has nothing like %s", t.name, t.cell(name, heading), pattern)
	}
	return match[1]
}

// bySize orders cells by their first figures.
func bySize(a, b string) int {
	x, _ := strconv.ParseFloat(figure.FindString(a), 64)
	y, _ := strconv.ParseFloat(figure.FindString(b), 64)
	return cmp.Compare(x, y)
}

// tally adds up cells such as "19 of 20".
func tally(t *testing.T, cells []string) string {
	var hits, tries int
	for _, cell := range cells {
		var hit, tried int
		_, err := fmt.Sscanf(cell, "%d of %d", &hit, &tried)
		must(t, err)
		hits, tries = hits+hit, tries+tried
	}
	return fmt.Sprintf("%d of %d", hits, tries)
}

// headlines are the README's lines of figures, as the measured tables have them.
func headlines(root folder) []string {
	const (
		ours, mean            = "`scr`, version 2", "geometric mean"
		counts, million       = "the draw, 100,000 rows", "the draw, 1,000,000 rows"
		seconds, memory, miss = `([\d.]+ s)\b`, `([\d.,]+ [MG]B)`, `error ([\d.]+)`
	)
	accuracy := func(name string) pageTable { return root.tableAfter("docs/accuracy.md", "<!-- "+name+" -->") }
	sets, null, paper := accuracy("real"), accuracy("null"), accuracy("scenario1")
	speed := root.tableAfter("docs/performance.md", "## Version 2")

	worst := slices.MaxFunc(sets.column(ours), bySize)
	worstSet := sets.column("data")[slices.Index(sets.column(ours), worst)]
	worstName, _, _ := strings.Cut(worstSet, ",")
	risks, shapes := accuracy("areas").column("ratio"), accuracy("shapes").column("adjusted Rand index")
	forecasts := accuracy("forecasts")
	return []string{
		fmt.Sprintf("| held-out error on the ten real data sets used in development, relative to the best of five "+
			"peers | %s | random forest %s, mgcv %s |",
			sets.cell(mean, ours), sets.cell(mean, "forest"), sets.cell(mean, "mgcv, curves")),
		fmt.Sprintf("| the same on our worst, %s | %s | random forest %s, mgcv %s |",
			worstName, figure.FindString(worst), sets.cell(worstSet, "forest"), sets.cell(worstSet, "mgcv, curves")),
		fmt.Sprintf("| error of the log risk on simulated disease maps, relative to BYM2's | %s to %s | |",
			slices.MinFunc(risks, bySize), slices.MaxFunc(risks, bySize)),
		fmt.Sprintf("| error of next period's forecast on four real panels, relative to the best of three peers | "+
			"%s; on influenza %s | |", forecasts.cell(mean, ours), forecasts.part("flu", ours, `\((.*)\)`)),
		fmt.Sprintf("| adjusted Rand index for roads, belts and scattered towns | %s to %s | |",
			slices.MinFunc(shapes, bySize), slices.MaxFunc(shapes, bySize)),
		fmt.Sprintf("| MSE of the coefficients, the paper's clustered scenario | %s | "+
			"the published search, from 1 to 30 clusters: %s |",
			paper.cell(ours, "observed rows"), paper.cell("`scr`, `search: paper`, G 1 to 30", "observed rows")),
		fmt.Sprintf("| draws without regions that get one cluster | %s | |",
			tally(root.T, slices.Concat(null.column("Gaussian"), null.column("negbin")))),
		fmt.Sprintf("| 100,000 counts with three regions: MSE of the slopes, and time on two cores | %s, %s | "+
			"mgcv's `bam`: %s, %s |",
			speed.part(counts, "scrpipe", miss), speed.part(counts, "scrpipe", seconds),
			speed.part(counts, "reference", miss), speed.part(counts, "reference", seconds)),
		fmt.Sprintf("A million rows take %s and %s.",
			speed.part(million, "scrpipe", seconds), speed.part(million, "scrpipe", memory)),
	}
}

func TestReadmeHasTheMeasuredFigures(t *testing.T) {
	root := folder{t, testenv.Root(t)}
	_, section, _ := strings.Cut(root.read("README.md"), "## How well")
	section, _, _ = strings.Cut(section, "\n## ")
	lines, want := strings.Split(section, "\n"), headlines(root)
	for _, line := range want {
		if !slices.Contains(lines, line) {
			t.Errorf("README.md lacks this line under How well:\n%s", line)
		}
	}
	for _, line := range lines {
		if figure.MatchString(line) && !slices.Contains(want, line) {
			t.Errorf("no table backs this line of README.md:\n%s", line)
		}
	}
}

func TestLinksOfTheManualLeadSomewhere(t *testing.T) {
	link, punctuation := regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]+))?\)`), regexp.MustCompile(`[^\pL\d _-]`)
	root := folder{t, testenv.Root(t)}
	hasHeading := func(page, anchor string) bool {
		return slices.ContainsFunc(strings.Split(root.read(page), "\n"), func(line string) bool {
			words := strings.TrimSpace(punctuation.ReplaceAllString(strings.ToLower(line), ""))
			return strings.HasPrefix(line, "#") && strings.ReplaceAll(words, " ", "-") == anchor
		})
	}
	for _, page := range slices.Concat(root.glob("*.md"), root.glob("*/*.md"), root.glob("*/*/*.md")) {
		for _, match := range link.FindAllStringSubmatch(root.read(page), -1) {
			target, anchor := path.Join(path.Dir(page), cmp.Or(match[1], path.Base(page))), match[2]
			if root.glob(target) == nil || anchor != "" && !hasHeading(target, anchor) {
				t.Errorf("%s: %s leads nowhere", page, match[0][1:])
			}
		}
	}
}
