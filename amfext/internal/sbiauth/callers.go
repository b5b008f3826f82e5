package sbiauth

import (
	"net/url"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/free5gc/openapi/models"
)

// A call gets the token that the function which makes it would have asked for. Its URL
// cannot decide: a peer chooses that of a callback or a redirect, and could so borrow
// the AMF's right to any service.

const (
	amfPackages = "github.com/free5gc/amf/"
	consumer    = amfPackages + "internal/sbi/consumer."
	notifier    = amfPackages + "internal/sbi/processor/notifier."
	// statusNotifier alone goes by the URL, as it does in the AMF.
	statusNotifier = notifier + "SendAmfStatusChangeNotify"

	callback models.ServiceName = "namf-callback"
)

var toAMF = grant{models.ServiceName_NAMF_COMM, models.NrfNfManagementNfType_AMF}

// callers has prefixes of the names of the AMF's functions, and the first that fits
// counts. A test holds it against the AMF's source.
var callers = []struct {
	prefix string
	grant  grant
}{
	{consumer + "(*nsmfService).", grant{models.ServiceName_NSMF_PDUSESSION, models.NrfNfManagementNfType_SMF}},
	{consumer + "(*nudmService).UeCm", grant{models.ServiceName_NUDM_UECM, models.NrfNfManagementNfType_UDM}},
	{consumer + "(*nudmService).", grant{models.ServiceName_NUDM_SDM, models.NrfNfManagementNfType_UDM}},
	{consumer + "(*nausfService).", grant{models.ServiceName_NAUSF_AUTH, models.NrfNfManagementNfType_AUSF}},
	{consumer + "(*npcfService).", grant{models.ServiceName_NPCF_AM_POLICY_CONTROL, models.NrfNfManagementNfType_PCF}},
	{consumer + "(*nssfService).", grant{models.ServiceName_NNSSF_NSSELECTION, models.NrfNfManagementNfType_NSSF}},
	{consumer + "(*nnrfService).SendSearchNFInstances", grant{models.ServiceName_NNRF_DISC, models.NrfNfManagementNfType_NRF}},
	{consumer + "(*nnrfService).SendDeregisterNFInstance", grant{models.ServiceName_NNRF_NFM, models.NrfNfManagementNfType_NRF}},
	{consumer + "(*namfService).", toAMF},
	{notifier + "SendN1MessageNotifyAtAMFReAllocation", grant{callback, models.NrfNfManagementNfType_AMF}},
	{notifier + "SendN2InfoNotifyN2Handover", grant{callback, models.NrfNfManagementNfType_AMF}},
	{notifier + "SendN", grant{callback, models.NrfNfManagementNfType_SMF}},
}

// grantFor reports false for a call that goes without a token, or brings its own.
func grantFor(function, address string) (grant, bool) {
	if strings.HasPrefix(function, statusNotifier) {
		return subscriberGrant(address), true
	}
	for _, c := range callers {
		if strings.HasPrefix(function, c.prefix) {
			return c.grant, true
		}
	}
	return grant{}, false
}

func subscriberGrant(address string) grant {
	if parsed, err := url.Parse(address); err == nil {
		service := serviceAt(parsed.Path)
		for _, target := range []string{"PCF", "SMF", "UDM", "AUSF", "AMF"} {
			if strings.HasPrefix(string(service), "n"+strings.ToLower(target)) {
				return grant{service, models.NrfNfManagementNfType(target)}
			}
		}
	}
	return grant{}
}

// stack is deep enough to reach from a header's injection, through net/http, to the caller.
type stack [14]uintptr

// named remembers callingFunction's results. The program's code bounds it.
var named sync.Map

// callingFunction returns the nearest function of the AMF's, or of ours, above its own caller.
func callingFunction() string {
	const ownFrames = 3
	var s stack
	depth := runtime.Callers(ownFrames, s[:])
	name, known := named.Load(s)
	if !known {
		name = nearest(slices.Clone(s[:depth]))
		named.Store(s, name)
	}
	return name.(string)
}

func nearest(counters []uintptr) string {
	for frames, more := runtime.CallersFrames(counters), true; more; {
		var frame runtime.Frame
		if frame, more = frames.Next(); strings.HasPrefix(frame.Function, amfPackages) {
			return frame.Function
		}
	}
	return ""
}
