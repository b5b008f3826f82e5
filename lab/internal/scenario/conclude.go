package scenario

import (
	"errors"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/trace"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

func (r *run) leftovers() error {
	connected, err := r.Leftovers()
	if err != nil {
		return err
	}
	return world.CoreLeftovers(r.Deployment, connected)
}

// conclude adds the expectations that every scenario has.
func (r *run) conclude(err error) {
	res := &r.result
	res.Handovers.N2, res.Handovers.Xn = r.Notices[prim.NoticeHandoverN2], r.Notices[prim.NoticeHandoverXn]
	res.Handovers.Failed += r.Notices[prim.NoticeHandoverFailed]
	res.Keys.Issued, res.Keys.Expired = r.Notices[prim.NoticeKeyInstalled], r.Notices[prim.NoticeKeyExpired]
	res.SIB1.Verified, res.SIB1.Rejected = r.Notices[prim.NoticeSIB1Verified], r.Notices[prim.NoticeSIB1Rejected]
	res.Downgrades.Served, res.Downgrades.Refused = r.downgrades()

	var failures []trace.Failure
	if err != nil {
		failure := trace.Failure{Step: r.recorder.Pin(), Text: err.Error()}
		if at, named := errors.AsType[stepError](err); named {
			failure.Step = at.number
		}
		if about, named := errors.AsType[ueError](err); named {
			failure.Subject = about.ue
		}
		failures = append(failures, failure)
	}
	if failure, seen := r.suspicions[prim.NoticeSIB1Rejected]; seen {
		failures = append(failures, failure)
	}
	if r.amfEvents("capabilities-mismatch") > r.falseReports || res.Attack.Attempts == 0 && r.amfEvents("forged")+r.amfEvents("malformed") > 0 {
		failures = append(failures, trace.Failure{Step: r.recorder.Pin(), Text: "an AMF raised an alarm about an honest peer"})
	}
	if failure, seen := r.suspicions[prim.NoticeKeyExpired]; seen {
		failures = append(failures, failure)
	}
	for _, failure := range failures {
		res.Failures = append(res.Failures, failure.Text)
	}
	res.OK, res.Seconds, res.Trace = len(failures) == 0, time.Since(r.started).Seconds(), r.recorder.Finish(failures)
}

// notice keeps, for the end, a failure that stops no step.
func (r *run) notice(node string, notice prim.Message) {
	r.recorder.Notice(node, notice)
	var text string
	switch {
	case notice.Name == prim.NoticeKeyExpired:
		text = "a cell was left without a key"
	// Transmitters are numbered as raised, and the real ones come first. Under
	// a stock AMF a real cell has no key.
	case notice.Name == prim.NoticeSIB1Rejected && notice.Peer <= uint64(len(r.scenario.GNBs)) && len(r.scenario.StockAMFs) == 0:
		text = "a real cell's SIB1 was rejected: " + notice.Text
	default:
		return
	}
	if _, seen := r.suspicions[notice.Name]; !seen {
		r.suspicions[notice.Name] = trace.Failure{Step: r.recorder.Pin(), Subject: node, Text: text}
	}
}

// downgrades adds the AMFs' counts to the gNBs' and UEs'. It is for the loop.
func (r *run) downgrades() (served, refused int) {
	return r.Notices[prim.NoticeDowngradeServed] + r.amfEvents("downgrade-served"),
		r.Notices[prim.NoticeDowngradeRefused] + r.amfEvents("downgrade-refused")
}

func (r *run) amfEvents(name string) (count int) {
	for _, amf := range r.Deployment.AMFs {
		if report, err := amf.Status(); err == nil { // one that was killed has none
			count += int(report.Events[name])
		}
	}
	return count
}
