package lab

import (
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/internal/cliutil"
	"github.com/free5gc/amf/cellproof/lab/internal/scenario"
)

func demoCommand() *cli.Command {
	return &cli.Command{
		Name:   "demo",
		Usage:  "run four scenarios without and with the defences, and compare",
		Before: cliutil.NoArguments,
		Action: demo,
	}
}

// pair is a scenario's results without and with the defences.
type pair struct{ off, on *scenario.Result }

func runPair(c *cli.Context, name string) (p pair, err error) {
	s, err := scenario.Load(name)
	if err != nil {
		return p, err
	}
	for _, run := range []struct {
		result **scenario.Result
		label  string
	}{{&p.off, "off"}, {&p.on, "on"}} {
		_, _ = fmt.Fprintf(c.App.ErrWriter, "Running %-15s defences %-3s ... ", name, run.label)
		r, err := s.Run(c.Context, scenario.Options{DefencesOff: run.label == "off"})
		if err != nil {
			return p, err
		}
		_, _ = fmt.Fprintf(c.App.ErrWriter, "%.1f s\n", r.Seconds)
		if *run.result = r; !r.OK {
			return p, failures(r)
		}
	}
	return p, nil
}

func demo(c *cli.Context) error {
	results := map[string]pair{}
	for _, name := range []string{"handover", "forged-sib1", "rogue-handover", "curious-source"} {
		var err error
		if results[name], err = runPair(c, name); err != nil {
			return err
		}
	}
	plain := results["handover"]
	served := func(r *scenario.Result) string {
		return fmt.Sprintf("%d handovers, %d/%d pings", r.Handovers.N2+r.Handovers.Xn, r.Packets.Answered, r.Packets.Sent)
	}
	extra := func(via string) int {
		return plain.on.Signalling[via].BytesEach() - plain.off.Signalling[via].BytesEach()
	}

	var b strings.Builder
	b.WriteString("\nATTACK\tWITHOUT CELLPROOF\tWITH CELLPROOF\tCOST\n")
	fmt.Fprintf(&b, "None: UEs just move\t%s\t%s\t\n", served(plain.off), served(plain.on))
	for _, row := range []struct{ name, attack, success, cost string }{
		{"forged-sib1", "Fake cell at power-on", "UEs camped on it", fmt.Sprintf("+%d bytes per SIB1", plain.on.SIB1.OverheadBytes)},
		{"rogue-handover", "Fake cell at handover", "UEs stayed on it", fmt.Sprintf("%+d bytes per N2 handover", extra("n2"))},
		{"curious-source", "Old gNB listens in", "streams decrypted", fmt.Sprintf("%+d bytes per Xn handover", extra("xn"))},
	} {
		outcome := func(r *scenario.Result) string {
			text := fmt.Sprintf("%d/%d %s", r.Attack.Succeeded, r.Attack.Attempts, row.success)
			if r.Attack.Recovered > 0 {
				text += fmt.Sprintf(", %d recovered", r.Attack.Recovered)
			}
			return text
		}
		fmt.Fprintf(&b, "%s\t%s\t%s\t%s\n", row.attack, outcome(results[row.name].off), outcome(results[row.name].on), row.cost)
	}
	b.WriteString("\nA handover's cost is all its defences on all links. More scenarios: cellproof lab list\n")
	return cliutil.WriteTable(c.App.Writer, b.String())
}
