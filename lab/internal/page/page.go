// Package page is what the lab's reports share: one file that loads nothing, with
// the verdict first and then where it came from.
package page

import (
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"path/filepath"
	"regexp"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

var (
	//go:embed page.html.tmpl
	frame string
	//go:embed page.css
	style string
)

// Tone is a verdict's colour and sign. Each is worse than the one before.
type Tone int

const (
	// Neutral is a run that went as expected, and proves nothing about attacks.
	Neutral Tone = iota
	// Good is one that withstood attacks, or met its limits.
	Good
	// Doubtful is one whose figures need care.
	Doubtful
	// Breached is one in which an attack succeeded, even if that was expected.
	Breached
	// Failed is one that did not go as expected.
	Failed
)

// String is the tone's class in the style sheet.
func (t Tone) String() string {
	return [...]string{"neutral", "good", "doubtful", "breached", "failed"}[t]
}

// Verdict is what a reader sees first.
type Verdict struct {
	Tone     Tone
	Headline string
	Lines    []Line
}

// Line is a sentence or two, and perhaps a link within the page.
type Line struct {
	Text, LinkText string
	// Fragment is a query, without its "#".
	Fragment template.URL
}

// Origin says what made a report, and when.
type Origin struct {
	Version string
	Date    time.Time
	Args    []string
}

var needsNoQuotes = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

// Command returns the command line as a shell would take it again.
func (o Origin) Command() string {
	var words []string
	for i, arg := range o.Args {
		if i == 0 {
			arg = filepath.Base(arg)
		}
		words = append(words, quote(arg))
	}
	return strings.Join(words, " ")
}

func quote(arg string) string {
	switch {
	case needsNoQuotes.MatchString(arg):
		return arg
	case utf8.ValidString(arg) && !strings.ContainsFunc(arg, func(r rune) bool { return !unicode.IsPrint(r) }):
		return "'" + strings.ReplaceAll(arg, "'", `'\''`) + "'"
	}
	var b strings.Builder
	for _, c := range []byte(arg) {
		if c < ' ' || c > '~' || c == '\'' || c == '\\' {
			fmt.Fprintf(&b, `\x%02x`, c)
		} else {
			b.WriteByte(c)
		}
	}
	return "$'" + b.String() + "'"
}

// Head is the top of a page.
type Head struct {
	// Title names the run, and Summary describes it.
	Title, Summary string
	Verdict        Verdict
	Origin         Origin
}

// Layout is one kind of report.
type Layout struct {
	template *template.Template
	style    template.CSS
	script   template.JS
	policy   string
}

// NewLayout takes the program's own text, never a user's: a template for what
// follows the head, which may use the template "verdict", and any style and script.
func NewLayout(body, moreStyle, script string) *Layout {
	t := template.Must(template.New("page").Parse(frame))
	template.Must(t.New("body").Parse(body))
	hash := func(text string) string {
		sum := sha256.Sum256([]byte(text))
		return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
	}
	// Should any text ever become markup, the browser still runs and fetches nothing else.
	policy := "default-src 'none'; base-uri 'none'; form-action 'none'; style-src " + hash(style+moreStyle)
	if script != "" {
		policy += "; script-src " + hash(script)
	}
	return &Layout{t, template.CSS(style + moreStyle), template.JS(script), policy}
}

// Write gives body to the layout's template.
func (l *Layout) Write(w io.Writer, head Head, body any) error {
	return l.template.Execute(w, map[string]any{"Head": head, "Body": body, "Style": l.style, "Script": l.script, "Policy": l.policy})
}
