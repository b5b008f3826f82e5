// Package doctor checks an AMF's set-up, and says how to mend it. It reads the
// files as the AMF does, changes none, and can run beside the AMF.
package doctor

import (
	"context"
	"fmt"
)

// Options are those with which the AMF is started.
type Options struct{ Config, Settings, N2Socket string }

// Verdict is how a check ended.
type Verdict string

// The verdicts.
const (
	OK Verdict = "ok"
	// Warn is for what works, and deserves attention.
	Warn Verdict = "warn"
	// Fail is for what keeps the AMF from starting or from defending.
	Fail Verdict = "fail"
)

// Finding is the result of one check. Its JSON fields are an interface.
type Finding struct {
	Check   string  `json:"check"`
	Verdict Verdict `json:"verdict"`
	Detail  string  `json:"detail"`
	Mend    string  `json:"mend,omitempty"`
}

type findings []Finding

func (f *findings) ok(check, format string, args ...any) {
	*f = append(*f, Finding{check, OK, fmt.Sprintf(format, args...), ""})
}

func (f *findings) warn(check, detail, mend string) {
	*f = append(*f, Finding{check, Warn, detail, mend})
}

func (f *findings) fail(check string, cause error, mend string) {
	*f = append(*f, Finding{check, Fail, cause.Error(), mend})
}

// Examine runs every check but those that rest on one that failed.
func Examine(ctx context.Context, options Options) []Finding {
	var f findings
	f.checkSCTP(options.N2Socket)
	f.checkKernelClock()
	config, ours := f.checkConfig(options.Config), f.checkSettings(options.Settings)
	f.checkSockets(options.N2Socket, ours)
	if config != nil {
		f.checkN2Addresses(config)
		f.checkPorts(ctx, config, ours)
		f.checkNRF(ctx, config)
	}
	if config != nil && ours != nil {
		f.checkAgreement(config, ours)
	}
	if ours != nil {
		f.checkKeys(ctx, config, ours)
	}
	return f
}
