package lab

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/internal/cliutil"
	"github.com/free5gc/amf/cellproof/lab/internal/report"
	"github.com/free5gc/amf/cellproof/lab/internal/scenario"
)

// pair is a scenario's results without and with the defences.
type pair struct {
	Without *scenario.Result `json:"without"`
	With    *scenario.Result `json:"with"`
}

func (p pair) runs() []*scenario.Result { return []*scenario.Result{p.Without, p.With} }

func (p pair) failures() (err error) {
	if !p.Without.OK {
		err = fmt.Errorf("without the defences, %w", failures(p.Without))
	}
	if !p.With.OK {
		err = errors.Join(err, fmt.Errorf("with the defences, %w", failures(p.With)))
	}
	return err
}

// runPair makes both runs, also if the first does not go as expected.
func runPair(ctx context.Context, s *scenario.Scenario, options scenario.Options, progress io.Writer) (p pair, err error) {
	if options.Input != nil {
		options.Input = bufio.NewReader(options.Input)
	}
	run := func(defences, dir string, set ...string) (*scenario.Result, error) {
		o := options
		if o.Set = slices.Concat(o.Set, set); o.Dir != "" {
			o.Dir = filepath.Join(o.Dir, dir)
		}
		_, _ = fmt.Fprintf(progress, "Running %-15s defences %-3s ... ", s.Name, defences)
		if o.Progress != nil {
			_, _ = fmt.Fprintln(progress)
		}
		r, err := s.Run(ctx, o)
		if err == nil && o.Progress == nil {
			_, _ = fmt.Fprintf(progress, "%.1f s\n", r.Seconds)
		}
		return r, err
	}
	// These come last, so that no --set turns a defence on again.
	if p.Without, err = run("off", "without", "policy=off", "aka.bound=false"); err != nil {
		return p, err
	}
	p.With, err = run("on", "with")
	return p, err
}

func checkComparison(c *cli.Context) error {
	for _, clash := range [][2]string{
		{"defences", "it runs the scenario both ways"},
		{"pcap", "a capture holds one run"},
		{"core", "a running core has its own policy"},
	} {
		if c.Bool("compare") && c.IsSet(clash[0]) {
			return fmt.Errorf("--compare cannot go with --%s, as %s", clash[0], clash[1])
		}
	}
	return nil
}

func compareRuns(c *cli.Context, s *scenario.Scenario, options scenario.Options) error {
	p, err := runPair(c.Context, s, options, c.App.ErrWriter)
	if err != nil {
		return err
	}
	if c.Bool("json") {
		err = cliutil.WriteJSON(c.App.Writer, p)
	} else {
		err = p.writeTable(summaryWriter(c, "report"))
	}
	return errors.Join(err, writeReport(c, report.Scenario{Runs: p.runs()}), p.failures())
}

// writeTable has each row that either run has.
func (p pair) writeTable(w io.Writer) error {
	var headings []string
	cells := map[string][2]string{}
	for i, run := range p.runs() {
		for _, row := range run.Rows() {
			both, seen := cells[row[0]]
			if !seen {
				headings = append(headings, row[0])
			}
			both[i] = row[1]
			cells[row[0]] = both
		}
	}
	var b strings.Builder
	b.WriteString("\tWITHOUT THE DEFENCES\tWITH THE DEFENCES\n")
	for _, heading := range headings {
		fmt.Fprintf(&b, "%s\t%s\t%s\n", heading, cmp.Or(cells[heading][0], "-"), cmp.Or(cells[heading][1], "-"))
	}
	return cliutil.WriteTable(w, b.String())
}
