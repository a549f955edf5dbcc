package expression

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// The limits keep a study file from taking unbounded time or stack.
const (
	mostCharacters = 10_000
	mostDepth      = 50
)

type atomKind uint8

const (
	nameAtom atomKind = iota
	numberAtom
	textAtom
)

// atom is a name or a constant.
type atom struct {
	kind  atomKind
	text  string
	value float64
}

// scanner rewrites an expression for expr's parser. Each name and constant becomes _0, _1 and so on, so that any
// name can be a column's and 010 is ten. The spellings of SQL and R become expr's.
type scanner struct {
	source []rune
	at     int

	out    []byte
	places []int // the place in source of each byte of out
	atoms  []atom
	levels []level
	last   string // the last thing written
	colons []int  // the places of the colons that multiply, outside any bracket
}

// level is an open bracket.
type level struct {
	closer     string
	nots       int // each opened a bracket of its own, so that not a > b is not (a > b)
	conditions int // question marks that await their colon
}

var (
	numberPattern = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`)
	// datePattern matches a date without quotes, and monthPattern what is a month only beside a comparison.
	datePattern   = regexp.MustCompile(`^((19|20)\d\d([-/]\d\d?){2}|(\d\d?[-/]){2}(19|20)\d\d)\b`)
	monthPattern  = regexp.MustCompile(`^(19|20)\d\d(-(0[1-9]|1[0-2]|[WQ]\d+)|/\d\d)\b`)
	nullPattern   = regexp.MustCompile(`(?i)^is\s+(not\s+)?null\b`)
	closingQuotes = map[rune]rune{'`': '`', '"': '"', '\'': '\'', '“': '”', '‘': '’', '「': '」'}
	// operators lists longer spellings before their beginnings.
	operators = [][2]string{
		{"%in%", "in"}, {"%%", "%"}, {"**", "^"}, {"==", "=="}, {"!=", "!="}, {"<>", "!="}, {"<=", "<="}, {">=", ">="},
		{"&&", "and"}, {"||", "or"}, {"??", "??"}, {"&", "and"}, {"|", "or"}, {"!", "not"}, {"=", "=="}, {"≠", "!="},
		{"≤", "<="}, {"≥", ">="}, {"×", "*"}, {"÷", "/"}, {"−", "-"},
	}
)

const plainOperators = "+-*/%^<>()[],?:"

func inName(r rune) bool {
	return unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r) || strings.ContainsRune("_$.・", r)
}

func (s *scanner) run() error {
	if len(s.source) > mostCharacters {
		return errorAt(mostCharacters, "an expression may have at most %d characters", mostCharacters)
	}
	s.levels = []level{{}}
	for s.at < len(s.source) {
		var err error
		switch r := s.source[s.at]; {
		case unicode.IsSpace(r):
			s.at++
		case closingQuotes[r] != 0:
			err = s.quoted(r)
		case inName(r):
			err = s.word()
		default:
			err = s.symbol()
		}
		if err != nil {
			return err
		}
	}
	if len(s.levels) > 1 {
		return errorAt(s.at, "a bracket is not closed")
	}
	s.closeNots()
	return nil
}

// ahead is the coming text, with full-width signs and digits as plain ones. It keeps the number of characters.
func (s *scanner) ahead() string {
	const enough = 400 // for the digits of any number
	return strings.Map(func(r rune) rune {
		if width.LookupRune(r).Kind() == width.EastAsianFullwidth {
			return width.LookupRune(r).Folded()
		}
		return r
	}, string(s.source[s.at:min(s.at+enough, len(s.source))]))
}

func (s *scanner) write(text string) {
	s.out, s.last = append(s.out, text+" "...), text
	s.places = append(s.places, slices.Repeat([]int{s.at}, len(text)+1)...)
}

func (s *scanner) writeAtom(a atom, end int) {
	s.write("_" + strconv.Itoa(len(s.atoms)))
	s.atoms, s.at = append(s.atoms, a), end
}

// quoted reads a text, or a name in backticks. A doubled quote stands for itself.
func (s *scanner) quoted(opening rune) error {
	closing, kind := closingQuotes[opening], textAtom
	if opening == '`' {
		kind = nameAtom
	}
	var text []rune
	for i := s.at + 1; i < len(s.source); i++ {
		if s.source[i] == closing {
			if i+1 == len(s.source) || s.source[i+1] != closing {
				s.writeAtom(atom{kind: kind, text: string(text)}, i+1)
				return nil
			}
			i++
		}
		text = append(text, s.source[i])
	}
	return errorAt(s.at, "the quote %c is not closed", opening)
}

func (s *scanner) word() error {
	end, ahead := s.at, s.ahead()
	for end < len(s.source) && inName(s.source[end]) {
		end++
	}
	word := string(s.source[s.at:end])
	if date := s.bareDate(ahead); date != "" {
		return errorAt(s.at, `%s would be arithmetic; a date goes in quotes, as in "%[1]s"`, date)
	}
	// A name may start with digits, as 2020_pop does.
	if digits := numberPattern.FindString(ahead); s.at+len(digits) >= end {
		value, err := strconv.ParseFloat(digits, 64)
		if err != nil {
			return errorAt(s.at, "%s is too large", digits)
		}
		s.writeAtom(atom{numberAtom, digits, value}, s.at+len(digits))
		return nil
	}
	switch lower, null := strings.ToLower(word), nullPattern.FindStringSubmatch(ahead); {
	case null != nil && null[1] == "":
		s.write("== nil")
		end = s.at + len(null[0])
	case null != nil:
		s.write("!= nil")
		end = s.at + len(null[0])
	case lower == "not" && strings.HasPrefix(strings.ToLower(strings.TrimSpace(ahead[len(lower):])), "in") &&
		s.afterValue():
		s.write(lower)
	case slices.Contains([]string{"and", "or", "not", "in", "true", "false"}, lower):
		if err := s.operator(lower); err != nil {
			return err
		}
	case word == "c" && s.last == "in": // R's c(1, 2)
	default:
		s.writeAtom(atom{kind: nameAtom, text: word}, end)
	}
	s.at = end
	return nil
}

func (s *scanner) bareDate(ahead string) string {
	month := monthPattern.FindString(ahead)
	compared := comparisons[s.last] != nil || s.levels[len(s.levels)-1].closer == "]" ||
		strings.IndexAny(strings.TrimSpace(ahead[len(month):]), "<>=") == 0
	if date := datePattern.FindString(ahead); date != "" || !compared {
		return date
	}
	return month
}

func (s *scanner) afterValue() bool { return strings.HasPrefix(s.last, "_") || s.last == ")" }

func (s *scanner) symbol() error {
	ahead := s.ahead()
	spelled, meant := string([]rune(ahead)[0]), ""
	if strings.Contains(plainOperators, spelled) {
		meant = spelled
	}
	if at := slices.IndexFunc(operators, func(o [2]string) bool { return strings.HasPrefix(ahead, o[0]) }); at >= 0 {
		spelled, meant = operators[at][0], operators[at][1]
	}
	if meant == "" {
		return errorAt(s.at, "%q has no meaning here; %s", spelled, backtickAdvice)
	}
	err := s.operator(meant)
	s.at += len([]rune(spelled))
	return err
}

func (s *scanner) closeNots() {
	for top := &s.levels[len(s.levels)-1]; top.nots > 0; top.nots-- {
		s.write(")")
	}
}

func (s *scanner) operator(op string) error {
	top := &s.levels[len(s.levels)-1]
	if len(s.levels)+top.nots > mostDepth {
		return errorAt(s.at, "brackets may be at most %d deep", mostDepth)
	}
	switch op {
	case "not":
		top.nots++
		op = "not ("
	case "and", "or", ",":
		s.closeNots()
	case "?":
		s.closeNots()
		top.conditions++
	case ":":
		if top.conditions > 0 {
			s.closeNots()
			top.conditions--
			break
		}
		if len(s.levels) == 1 {
			s.colons = append(s.colons, s.at)
		}
		op = "*"
	case "(", "[":
		closer := ")"
		if op == "[" || s.last == "in" {
			op, closer = "[", "]"
		}
		s.levels = append(s.levels, level{closer: closer})
	case ")", "]":
		if len(s.levels) == 1 {
			return errorAt(s.at, "this bracket closes none")
		}
		s.closeNots()
		op, s.levels = top.closer, s.levels[:len(s.levels)-1]
	}
	s.write(op)
	return nil
}
