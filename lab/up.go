package lab

import (
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/urfave/cli/v2"
	"gopkg.in/yaml.v3"

	"github.com/free5gc/amf/cellproof/internal/cliutil"
	"github.com/free5gc/amf/cellproof/internal/health"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
)

const maxProvisioned = 100_000

func upCommand() *cli.Command {
	return &cli.Command{
		Name:  "up",
		Usage: "run the core, the PKG and the AMF without a radio, for gNBs of your own",
		Flags: settingsFlags(
			&cli.IntFlag{Name: "ues", Value: 10, Usage: "provision `N` subscribers"},
			&cli.IntFlag{Name: "legacy-ues", Usage: "leave the last `N` subscribers without bound AKA"},
			&cli.IntFlag{Name: "gnbs", Value: 3, Usage: "enrol `N` gNBs"},
			&cli.IntFlag{Name: "amfs", Value: 1, Usage: "run `N` AMFs, for the tracking areas from 1 up"},
			plmnFlag(),
			&cli.StringFlag{Name: "dir", Usage: "keep the network's files and logs in the new directory `DIR`"},
			&cli.StringFlag{Name: "addr", Usage: "serve N2 and N3 at `HOST`, an address or name of this machine", DefaultText: "any free loopback address"},
			&cli.BoolFlag{Name: "shared-key", Usage: "give all subscribers the K and OPc of free5GC's sample subscriber"},
			tunFlag(),
			cliutil.HealthFlag(),
			&cli.BoolFlag{Name: "json", Usage: "describe the network in one line of JSON"},
		),
		Before: cliutil.NoArguments,
		Action: up,
	}
}

func plmnFlag() cli.Flag {
	return &cli.StringFlag{Name: "plmn", Value: deploy.PLMN.String(), Usage: "be the network `MCC-MNC`"}
}

func up(c *cli.Context) (err error) {
	plan := deploy.Plan{
		Settings: deploy.DefaultSettings(), Dir: c.String("dir"), SharedKey: c.Bool("shared-key"), OnDrop: explainDrops(c),
		UEs: c.Int("ues"), LegacyUEs: c.Int("legacy-ues"), GNBs: c.Int("gnbs"), AMFs: c.Int("amfs"),
	}
	on, err := defencesOn(c)
	if err == nil {
		err = plan.Settings.Apply(on, c.StringSlice("set"))
	}
	if err == nil {
		err = plan.PLMN.UnmarshalText([]byte(c.String("plmn")))
	}
	if err == nil && c.IsSet("addr") {
		plan.Addr, err = deploy.Resolve(c.String("addr"))
	}
	if err != nil {
		return err
	}
	if min(plan.UEs, plan.GNBs, plan.AMFs) < 1 || max(plan.UEs, plan.GNBs) > maxProvisioned || plan.AMFs > deploy.MaxAMFs {
		return fmt.Errorf("--ues and --gnbs must be from 1 to %d, and --amfs from 1 to %d", maxProvisioned, deploy.MaxAMFs)
	}
	tun, err := openTUN(c)
	if err != nil {
		return err
	}
	defer tun.close()
	d, err := deploy.Start(c.Context, plan)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, d.Close()) }()
	tun.connect(d.Core)
	stopHealth, err := health.Serve(c.String("health"), d.Ready)
	if err != nil {
		return err
	}
	defer stopHealth()

	network := describe(d)
	network.TUN = tun.name()
	file, err := yaml.Marshal(d.Describe())
	if err == nil {
		err = os.WriteFile(network.CoreFile, file, 0o600)
	}
	if err == nil && c.Bool("json") {
		err = cliutil.WriteJSON(c.App.Writer, network)
	} else if err == nil {
		err = cliutil.WriteTable(c.App.Writer, network.table()+tun.describe()+"The network is up. Ctrl-C ends it.\n")
	}
	if err == nil {
		<-c.Done()
	}
	return err
}

// network is the JSON of `lab up`.
type network struct {
	PLMN      string `json:"plmn"`
	Dir       string `json:"dir"`
	CoreFile  string `json:"coreFile"`
	Trust     string `json:"trust"`
	Enrolment string `json:"enrolment"`
	// SBI is the API root of the stand-in core.
	SBI string `json:"sbi"`
	TUN string `json:"tun,omitempty"`
	// HomeKey conceals the SUPI, by profile A.
	HomeKeyID   uint8               `json:"homeKeyId"`
	HomeKey     string              `json:"homeKey"`
	AMFs        []networkAMF        `json:"amfs"`
	GNBs        []networkGNB        `json:"gnbs"`
	Subscribers []networkSubscriber `json:"subscribers"`
}

func (n network) table() string {
	var b strings.Builder
	fmt.Fprintf(&b, "PLMN\t%s\n", n.PLMN)
	for _, a := range n.AMFs {
		if len(n.AMFs) > 1 {
			fmt.Fprintf(&b, "AMF\t%s, for tracking area %d\n", a.ID, a.TAC)
		}
		fmt.Fprintf(&b, "N2 over SCTP\t%s\nN2 socket\t%s\nAMF log\t%s\n", a.SCTP, a.N2Socket, a.Log)
	}
	fmt.Fprintf(&b, "Core\t%s\nKeys\t%s\nSubscribers\t%s\n", n.SBI, n.Dir, n.CoreFile)
	return b.String()
}

type networkAMF struct {
	ID           string `json:"id"`
	TAC          uint32 `json:"tac"`
	N2Socket     string `json:"n2Socket"`
	SCTP         string `json:"sctp"`
	StatusSocket string `json:"statusSocket"`
	Log          string `json:"log"`
	PID          int    `json:"pid"`
}

type networkGNB struct {
	ID         uint32 `json:"id"`
	Bits       uint8  `json:"bits"`
	Credential string `json:"credential"`
}

type networkSubscriber struct {
	SUPI  string `json:"supi"`
	K     string `json:"k"`
	OPc   string `json:"opc"`
	Bound bool   `json:"bound"`
}

func describe(d *deploy.Deployment) network {
	keys := d.Keys
	n := network{
		PLMN: keys.Trust.Home.String(), Dir: string(keys.Dir), CoreFile: keys.File("core.yaml"), Trust: keys.TrustFile(),
		Enrolment: keys.EnrolmentFile(), HomeKeyID: d.HomeKeyID, HomeKey: hex.EncodeToString(d.HomeKey), SBI: d.Core.NRFURI(),
	}
	for _, a := range d.AMFs {
		n.AMFs = append(n.AMFs, networkAMF{a.ID.String(), a.TAC, a.Socket, a.SCTP.String(), a.StatusSocket, a.Log, a.PID()})
	}
	for _, g := range keys.GNBs {
		n.GNBs = append(n.GNBs, networkGNB{g.ID.ID, g.ID.Bits, keys.GNBFile(g.ID)})
	}
	for _, s := range d.Subscribers {
		n.Subscribers = append(n.Subscribers, networkSubscriber{s.SUPI, hex.EncodeToString(s.K[:]), hex.EncodeToString(s.OPc[:]), s.BoundAKA})
	}
	return n
}
