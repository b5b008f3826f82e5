// Package report draws a run's message sequence as one self-contained page.
package report

import (
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/free5gc/amf/cellproof/lab/internal/scenario"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

//go:embed report.html.tmpl
var source string

var page = template.Must(template.New("report").Parse(source))

const (
	firstLane = 110
	laneWidth = 215
	rowHeight = 24
	// maxRows keeps the page light. The counts above it cover the whole run.
	maxRows = 4000
)

// view is what the template shows.
type view struct {
	*scenario.Result
	Lanes    []lane
	Sections []*section
	Width    int
	Cut      bool
}

type lane struct {
	Name string
	X    int
}

// section is one step.
type section struct {
	Title  string
	Attack bool
	Rows   []row
	Height int
}

// row is an arrow from X1 to X2, or a note at X1.
type row struct {
	Y, X1, X2, Middle int
	Arrow             bool
	Label, Detail     string
	Class             string
	Milliseconds      int64
}

// noteClasses has the notices that are shown.
var noteClasses = map[string]string{
	prim.NoticeSIB1Rejected: "defence", prim.NoticeRogueDetected: "defence", prim.NoticeCellUnproved: "defence", prim.NoticeRejectIgnored: "defence",
	prim.NoticeDowngradeRefused: "defence", prim.NoticeTokenVerified: "defence", prim.NoticeRecovered: "defence",
	prim.NoticeNegotiated: "plain", prim.NoticeRootLearnt: "plain", prim.NoticeHandoverDone: "plain", prim.NoticeHandoverFailed: "plain",
	prim.NoticeDowngradeServed: "hostile", "attack-succeeded": "hostile", "attack-failed": "defence",
}

// Write draws every message and notice that the run traced.
func Write(w io.Writer, result *scenario.Result) error {
	v := view{Result: result, Sections: []*section{{Title: "start"}}}
	names := laneNames(result.Trace)
	for i, name := range names {
		v.Lanes = append(v.Lanes, lane{name, firstLane + i*laneWidth})
	}
	v.Width = 2*firstLane + (len(names)-1)*laneWidth
	x := func(name string) int { return firstLane + slices.Index(names, laneOf(name))*laneWidth }

	rows := 0
	for _, e := range result.Trace {
		r := row{Milliseconds: e.At.Milliseconds()}
		switch m := e.Message; {
		case e.Step != "":
			v.Sections = append(v.Sections, &section{Title: e.Step, Attack: e.Attack})
			continue
		case m != nil:
			r.Arrow, r.X1, r.X2, r.Label, r.Class = true, x(m.From), x(m.To), m.Name, arrowClass(m.From, m.To, m.Extended)
			r.Detail = fmt.Sprintf("%s to %s on %s, %d bytes", m.From, m.To, m.Link, e.Size)
		case noteClasses[e.Notice] != "":
			r.X1, r.X2, r.Class = x(e.Node), x(e.Node), noteClasses[e.Notice]
			r.Label, r.Detail = strings.ReplaceAll(e.Notice, "-", " "), e.Node+": "+e.Text
		default:
			continue
		}
		if rows++; rows > maxRows {
			v.Cut = true
			break
		}
		s := v.Sections[len(v.Sections)-1]
		r.Y, r.Middle, s.Height = s.Height+rowHeight, (r.X1+r.X2)/2, s.Height+rowHeight
		s.Rows = append(s.Rows, r)
	}
	for _, s := range v.Sections {
		s.Height += rowHeight / 2
	}
	return page.Execute(w, v)
}

func arrowClass(from, to string, extended bool) string {
	switch {
	case from == "rogue" || to == "rogue":
		return "hostile"
	case extended:
		return "extended"
	}
	return "plain"
}

var isUE, isAMF = regexp.MustCompile(`^ue\d+$`), regexp.MustCompile(`^amf\d*$`)

// laneOf puts all UEs in one lane.
func laneOf(node string) string {
	if isUE.MatchString(node) {
		return "UE"
	}
	return node
}

// laneNames has the UEs first, then the rogue, the gNBs and the AMFs.
func laneNames(trace []scenario.Entry) []string {
	names := []string{"UE"}
	for _, e := range trace {
		if m := e.Message; m != nil {
			names = append(names, laneOf(m.From), laneOf(m.To))
		}
	}
	rank := func(name string) int {
		return slices.Index([]bool{name == "UE", name == "rogue", !isAMF.MatchString(name), true}, true)
	}
	slices.SortFunc(names, func(a, b string) int { return cmp.Or(rank(a)-rank(b), strings.Compare(a, b)) })
	return slices.Compact(names)
}
