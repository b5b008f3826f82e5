package lab

import (
	"errors"
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/internal/cliutil"
	"github.com/free5gc/amf/cellproof/lab/internal/report"
	"github.com/free5gc/amf/cellproof/lab/internal/scenario"
)

func demoCommand() *cli.Command {
	return &cli.Command{
		Name:  "demo",
		Usage: "run four scenarios without and with the defences, and compare",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "report", Usage: "write a page with the runs side by side to `FILE`, or - for standard output"},
		},
		Before: cliutil.NoArguments,
		Action: demo,
	}
}

// showing is one row of the demo. cost takes the runs of the first, which has no attack.
type showing struct {
	scenario, attack, success string
	cost                      func(plain pair) string
}

var showings = []showing{
	{"handover", "None: UEs just move", "", func(pair) string { return "" }},
	{"forged-sib1", "Fake cell at power-on", "UEs camped on it", func(p pair) string { return fmt.Sprintf("+%d bytes per SIB1", p.With.SIB1.OverheadBytes) }},
	{"rogue-handover", "Fake cell at handover", "UEs stayed on it", func(p pair) string { return fmt.Sprintf("%+d bytes per N2 handover", p.extraBytes("n2")) }},
	{"curious-source", "Old gNB listens in", "streams decrypted", func(p pair) string { return fmt.Sprintf("%+d bytes per Xn handover", p.extraBytes("xn")) }},
}

func (p pair) extraBytes(via string) int {
	return p.With.Signalling[via].BytesEach() - p.Without.Signalling[via].BytesEach()
}

func (s showing) outcome(r *scenario.Result) string {
	if s.success == "" {
		return fmt.Sprintf("%d handovers, %d/%d pings", r.Handovers.N2+r.Handovers.Xn, r.Packets.Answered, r.Packets.Sent)
	}
	text := fmt.Sprintf("%d/%d %s", r.Attack.Succeeded, r.Attack.Attempts, s.success)
	if r.Attack.Recovered > 0 {
		text += fmt.Sprintf(", %d recovered", r.Attack.Recovered)
	}
	return text
}

func demo(c *cli.Context) error {
	if err := checkOutputs(c, "report"); err != nil {
		return err
	}
	var plain pair
	var shown []report.Scenario
	var table strings.Builder
	table.WriteString("\nATTACK\tWITHOUT CELLPROOF\tWITH CELLPROOF\tCOST\n")
	for i, show := range showings {
		s, err := scenario.Load(show.scenario)
		if err != nil {
			return err
		}
		p, err := runPair(c.Context, s, scenario.Options{Trace: c.String("report") != ""}, c.App.ErrWriter)
		if err != nil {
			return err
		}
		if err := p.failures(); err != nil {
			return errors.Join(err, writeReport(c, report.Scenario{Runs: p.runs()}))
		}
		if i == 0 {
			plain = p
		}
		row := []string{show.attack, show.outcome(p.Without), show.outcome(p.With), show.cost(plain)}
		shown = append(shown, report.Scenario{Runs: p.runs(), Row: row})
		table.WriteString(strings.Join(row, "\t") + "\n")
	}
	table.WriteString("\nA handover's cost is all its defences on all links. More scenarios: cellproof lab list\n")
	return errors.Join(cliutil.WriteTable(summaryWriter(c, "report"), table.String()), writeReport(c, shown...))
}
