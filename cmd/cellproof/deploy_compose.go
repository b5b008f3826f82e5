package main

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/homeext"
	"github.com/free5gc/amf/cellproof/internal/cliutil"
	"github.com/free5gc/amf/cellproof/internal/compose"
	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

func deployComposeCommand() *cli.Command {
	return &cli.Command{
		Name:  "compose",
		Usage: "add Cellproof to a checkout of free5gc-compose, and change none of its files",
		Description: "It writes an override file, and keys and settings in cellproof/, beside the Compose file.\n" +
			"Run again, it keeps the keys and the settings.",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "file", Aliases: []string{"f"}, Value: "docker-compose.yaml", Usage: "read the network from the Compose `FILE`"},
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Usage: "write the override to `FILE`", DefaultText: "docker-compose.override.yaml"},
			keysGNBFlag(), rootLifetimeFlag(),
			&cli.BoolFlag{Name: "udm-proxy", Usage: "put the proxy for bound AKA before the UDM", DefaultText: "on if it has settings"},
			&cli.StringSliceFlag{Name: "bound", Usage: "bind the subscriber `SUPI`; implies --udm-proxy"},
		},
		Before: cliutil.NoArguments,
		Action: deployCompose,
	}
}

func deployCompose(c *cli.Context) error {
	project, err := compose.Read(c.String("file"))
	if err != nil {
		return err
	}
	options, err := composeOptions(c, project)
	if err != nil {
		return err
	}
	overlay, err := project.Plan(options)
	if err != nil {
		return err
	}
	dir := keyfile.Dir(project.Dir())
	enrolment, err := composeKeys(c, dir, project)
	if err != nil {
		return err
	}
	pkg, err := tlsIdentity(dir, pkgTLSName)
	if err != nil {
		return err
	}
	amfs := map[string]compose.Identity{}
	for _, amf := range project.AMFs {
		if amfs[amf.Service], err = amfIdentity(dir, enrolment, amf.ID); err != nil {
			return err
		}
	}
	if err := overlay.Write(pkg, amfs); err != nil {
		return err
	}
	_, err = fmt.Fprintf(c.App.Writer, "wrote %s\n\nThe keys and the settings are in %s. Give each gNB its gnb-*.yaml and each UE trust.yaml, and run:\n"+
		"  docker compose -f %s -f %[1]s up -d\n", overlay.Output, dir, c.String("file"))
	return err
}

func composeOptions(c *cli.Context, project *compose.Project) (compose.Options, error) {
	options := compose.Options{Output: c.String("output"), Bound: cliutil.List(c, "bound"), UDMProxy: c.Bool("udm-proxy")}
	settled := exists(project.ProxySettings())
	if !c.IsSet("udm-proxy") {
		options.UDMProxy = settled || len(options.Bound) > 0
	}
	switch {
	case len(options.Bound) == 0:
		return options, nil
	case !options.UDMProxy:
		return options, errors.New("--bound needs the UDM proxy")
	case settled:
		file, err := loadUDMProxyFile(project.ProxySettings())
		if err == nil && !slices.Equal(file.Bound, options.Bound) {
			err = fmt.Errorf("%s has another list of subscribers, and settings are never written over\nhint: change the list there, and leave --bound out", project.ProxySettings())
		}
		return options, err
	}
	return options, homeext.CheckBound(options.Bound)
}

// composeKeys makes the network's keys, or checks that those it has are the ones
// asked for.
func composeKeys(c *cli.Context, dir keyfile.Dir, project *compose.Project) (_ *keyfile.Enrolment, err error) {
	plan := keyfile.Plan{PLMN: project.PLMN, Now: time.Now()}
	if c.IsSet("gnb") {
		if _, plan.GNBs, err = keysMembers(c, plan.PLMN); err != nil {
			return nil, err
		}
	}
	if !exists(dir.RootFile()) {
		if err := createComposeKeys(c, dir, project, plan); err != nil {
			return nil, keysHint(err)
		}
	}
	enrolment, err := keyfile.LoadEnrolment(dir.EnrolmentFile())
	if err != nil {
		return nil, err
	}
	if enrolment.PLMN != plan.PLMN {
		return nil, fmt.Errorf("the keys in %s are for %v, and the AMF serves %v\nhint: move that directory away, to make new ones", dir, enrolment.PLMN, plan.PLMN)
	}
	for _, id := range plan.GNBs {
		if _, err := enrolment.GNB(id); err != nil {
			return nil, fmt.Errorf("gNB %v: %w\nhint: the keys exist already, so run `cellproof keys enrol --dir %s --gnb %d/%d`", id, err, dir, id.ID, id.Bits)
		}
	}
	return enrolment, nil
}

func createComposeKeys(c *cli.Context, dir keyfile.Dir, project *compose.Project, plan keyfile.Plan) (err error) {
	if plan.RootLifetime, err = rootLifetime(c); err != nil {
		return err
	}
	if plan.GNBs == nil {
		if plan.GNBs, err = project.GNBs(); err != nil {
			return fmt.Errorf("%w\nhint: or name the gNBs with --gnb", err)
		}
	}
	plan.AMFs = make([]ident.AMF, len(project.AMFs))
	for i, amf := range project.AMFs {
		plan.AMFs[i] = amf.ID
	}
	var batch keyfile.Batch
	return createNetwork(&batch, dir, plan, compose.PKGAddresses())
}
