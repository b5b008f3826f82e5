package doctor

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/free5gc/amf/cellproof/internal/settings"
	"github.com/free5gc/amf/internal/logger"
	"github.com/free5gc/amf/pkg/factory"
)

const mendPaths = "paths in free5GC's file start from the working directory: run this where the AMF runs"

func (f *findings) checkConfig(path string) *factory.Config {
	path = cmp.Or(path, factory.AmfDefaultConfigPath)
	defer f.checkOverlooked(path)
	config, err := readConfig(path)
	if err != nil {
		f.fail("config", fmt.Errorf("%s: %w", path, err), "name free5GC's amfcfg.yaml with -c, and compare it with free5GC's sample")
		return nil
	}
	f.ok("config", "%s is valid", path)
	if config.AreMetricsEnabled() && config.GetMetricsScheme() == "https" {
		if _, err := tls.LoadX509KeyPair(config.GetMetricsCertPemPath(), config.GetMetricsCertKeyPath()); err != nil {
			f.fail("config", fmt.Errorf("metrics.tls: %w", err), mendPaths)
		}
	}
	// The AMF takes the first that a UE claims, and anyone can edit that claim.
	if security := config.Configuration.Security; security != nil && slices.Contains(security.IntegrityOrder, "NIA0") {
		f.warn("integrity", "integrityOrder has NIA0, which the AMF selects for any UE that claims nothing better: its NAS messages can then be forged",
			"take NIA0 out of security.integrityOrder; TS 33.501 §5.5.2 keeps it for emergency calls, which free5GC does not serve")
	}
	if config.GetSbiScheme() == "https" {
		if _, err := tls.LoadX509KeyPair(config.GetCertPemPath(), config.GetCertKeyPath()); err != nil {
			f.fail("config", fmt.Errorf("sbi.tls: %w", err), mendPaths)
		}
	}
	return config
}

// readConfig is factory.ReadConfig, which logs the causes and returns none.
func readConfig(path string) (config *factory.Config, err error) {
	defer func() {
		if recover() != nil {
			err = errors.New("a whole section is missing")
		}
	}()
	logger.Log.SetOutput(io.Discard)
	config = new(factory.Config)
	if err = factory.InitConfigFactory(path, config); err == nil {
		_, err = config.Validate()
	}
	return config, err
}

func (f *findings) checkSettings(path string) *settings.AMF {
	if path == "" {
		f.warn("settings", "none are named, so the AMF is stock and defends nothing",
			"make them with `cellproof keys init`, and name them with --cellproof or CELLPROOF_CONFIG")
		return nil
	}
	s, err := settings.LoadAMF(path)
	if err != nil {
		f.fail("settings", err, "correct the file; docs/configuration.md has every key")
		return nil
	}
	f.ok("settings", "%s is valid: sib1 %v, baron %v, xn %v", path, s.SIB1.Policy, s.Baron.Policy, s.Xn.Policy)
	return &s
}

func (f *findings) checkAgreement(config *factory.Config, s *settings.AMF) {
	if s.InterAMF.Enable && !slices.Contains(config.GetServiceNameList(), "namf-comm") {
		f.fail("agreement", errors.New("inter-AMF handover needs namf-comm"), "add it to serviceNameList, or set interAmf.enable to false")
	}
	if s.InterAMF.Enable && s.InterAMF.AdmitUnprovedAMFs {
		f.warn("agreement", "unless the NRF has OAuth, interAmf.admitUnprovedAmfs gives K_AMF to anyone who reaches the inter-AMF port",
			"take it out once every AMF is upgraded")
	} else if s.InterAMF.Enable && (s.Keys.Credential == "" || s.Keys.Enrolment == "") {
		f.warn("agreement", "unless the NRF has OAuth, no UE moves between AMFs, as this one cannot prove who it is",
			"set keys.credential and keys.enrolment, or set interAmf.enable to false")
	}
	if config.AreMetricsEnabled() {
		f.ok("metrics", "at %s://%s/metrics", config.GetMetricsScheme(), config.GetMetricsBindingAddr())
	} else {
		f.warn("metrics", "they are off, so no alert can fire", "set configuration.metrics.enable in free5GC's file")
	}
}
