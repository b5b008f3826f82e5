package lab

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/internal/cliutil"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/scenario"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
)

func compareCommand() *cli.Command {
	return &cli.Command{
		Name:  "compare",
		Usage: "compare the kinds of handover by trust and by measured cost (MobTrustCom)",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "costs", Value: "2,3,4,8", Usage: "the cost of a byte on Xn, on the air, on N2 and from UE to core, as `C1,C2,C3,C4`"},
			&cli.BoolFlag{Name: "json", Usage: "print one JSON object"},
		},
		Before: cliutil.NoArguments,
		Action: compare,
	}
}

// costs are the factors c1 to c4 of the Xn paper's Definition 3.
type costs [4]int

func parseCosts(text string) (c costs, err error) {
	fields := strings.Split(text, ",")
	if len(fields) != len(c) {
		return c, fmt.Errorf("--costs %q is not four numbers, such as 2,3,4,8", text)
	}
	for i, field := range fields {
		if c[i], err = strconv.Atoi(strings.TrimSpace(field)); err != nil || c[i] < 1 || c[i] > 9 {
			return c, fmt.Errorf("--costs: c%d is %q, not a whole number from 1 to 9", i+1, field)
		}
	}
	c1, c2, c3, c4 := c[0], c[1], c[2], c[3]
	for _, rule := range []struct {
		holds bool
		text  string
	}{
		{c1 < c2 && c2 < c4, "c1 < c2 < c4"},
		{c1 < c3 && c3 < c4, "c1 < c3 < c4"},
		{c1+c3 < c4, "c1 + c3 < c4"},
		{c2+c3 < c4, "c2 + c3 < c4"},
		{c1+c2+c3 > c4, "c1 + c2 + c3 > c4"},
	} {
		if !rule.holds {
			return c, fmt.Errorf("--costs %s breaks Definition 3, which needs %s", text, rule.text)
		}
	}
	return c, nil
}

// procedure is one row. The levels are the paper's example values (Table 3), and
// the rest is measured.
type procedure struct {
	Name         string `json:"name"`
	ControlledBy string `json:"controlledBy"`
	Trust        int    `json:"trustLevel"`
	SplitTrust   int    `json:"splitTrustLevel"`
	OldGNBReads  bool   `json:"oldGnbReads"`
	// Bytes are per handover. Those from UE to core are in no other count.
	Bytes struct {
		Xn     int `json:"xn"`
		Air    int `json:"air"`
		N2     int `json:"n2"`
		UECore int `json:"ueCore"`
	} `json:"bytes"`
	Cost int `json:"cost"`

	set   string
	steps []scenario.Step
}

func procedures() []*procedure {
	// A UE's first Xn handover is horizontal, and its second vertical.
	first, second := scenario.Step{Do: "curious-source", Via: "xn", To: "b"}, scenario.Step{Do: "curious-source", Via: "xn", To: "c"}
	both := []scenario.Step{first, second}
	const on = "xn.policy=require "
	return []*procedure{
		{Name: "Xn, horizontal", ControlledBy: "RAN", Trust: 8, SplitTrust: 8, steps: both[:1]},
		{Name: "Xn, vertical", ControlledBy: "RAN", Trust: 8, SplitTrust: 3, steps: []scenario.Step{{Do: "handover", Via: "xn", To: "b"}, second}},
		{Name: "Xn with T1", ControlledBy: "RAN", Trust: 8, SplitTrust: 3, steps: both, set: on + "xn.nonces=ran"},
		{Name: "Xn with T1 by registration", ControlledBy: "RAN", Trust: 8, SplitTrust: 3, steps: both, set: on + "xn.nonces=ran xn.t1=registration"},
		{Name: "Xn with T2", ControlledBy: "UE", Trust: 10, SplitTrust: 1, steps: both, set: on + "xn.nonces=ue"},
		{Name: "Xn with T1 and T2", ControlledBy: "RAN and UE", Trust: 6, SplitTrust: 1, steps: both, set: on + "xn.nonces=both"},
		{Name: "N2", ControlledBy: "core", Trust: 2, SplitTrust: 2, steps: []scenario.Step{{Do: "curious-source", Via: "n2", To: "b"}}},
	}
}

// measure runs the procedure with every other defence off.
func (p *procedure) measure(ctx context.Context, factors costs) error {
	s := scenario.Scenario{
		Name: p.Name, UEs: 1, Settings: deploy.DefaultSettings(),
		GNBs:  []scenario.Site{{Name: "a"}, {Name: "b", X: 500}, {Name: "c", X: 1000}},
		Steps: append([]scenario.Step{{Do: "attach"}}, p.steps...),
	}
	result, err := s.Run(ctx, scenario.Options{DefencesOff: true, Set: strings.Fields(p.set)})
	if err != nil {
		return err
	}
	if !result.OK {
		return failures(result)
	}
	sent, b := result.Signalling[p.steps[0].Via], &p.Bytes
	b.UECore, b.Xn = sent.EndToEnd/sent.Handovers, sent.Bytes[sim.Xn]/sent.Handovers
	b.Air, b.N2 = sent.Bytes[sim.Air]/sent.Handovers-b.UECore, sent.Bytes[sim.N2]/sent.Handovers-b.UECore
	p.Cost = factors[0]*b.Xn + factors[1]*b.Air + factors[2]*b.N2 + factors[3]*b.UECore
	p.OldGNBReads = result.Attack.Succeeded > 0
	return nil
}

func compare(c *cli.Context) error {
	factors, err := parseCosts(c.String("costs"))
	if err != nil {
		return err
	}
	rows := procedures()
	for _, p := range rows {
		_, _ = fmt.Fprintln(c.App.ErrWriter, "Running", p.Name)
		if err := p.measure(c.Context, factors); err != nil {
			return err
		}
	}
	if c.Bool("json") {
		return cliutil.WriteJSON(c.App.Writer, map[string]any{"costs": factors, "procedures": rows})
	}
	var b strings.Builder
	fmt.Fprintf(&b, "HANDOVER\tKEY FROM\tTRUST\tSPLIT\tOLD GNB READS\tXN ×%d\tAIR ×%d\tN2 ×%d\tUE-CORE ×%d\tCOST\n", factors[0], factors[1], factors[2], factors[3])
	for _, p := range rows {
		reads := map[bool]string{true: "yes", false: "no"}[p.OldGNBReads]
		fmt.Fprintf(&b, "%s\t%s\t%d\t%d\t%s\t%d\t%d\t%d\t%d\t%d\n",
			p.Name, p.ControlledBy, p.Trust, p.SplitTrust, reads, p.Bytes.Xn, p.Bytes.Air, p.Bytes.N2, p.Bytes.UECore, p.Cost)
	}
	b.WriteString("\nTrust and split-trust levels are the paper's example values; lower is better.\n" +
		"The rest was measured just now, in bytes per handover. NGAP and NAS are real; RRC and Xn are the lab's formats.\n")
	return cliutil.WriteTable(c.App.Writer, b.String())
}
