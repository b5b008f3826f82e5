package relocation

import (
	"strconv"
	"strings"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	amfcontext "github.com/free5gc/amf/internal/context"
	"github.com/free5gc/amf/pkg/factory"
)

// callKind is one of the AMF's own operations that is about a single UE.
type callKind int

const (
	otherCall callKind = iota
	// messageCall is N1N2MessageTransfer with its subscriptions, or EBIAssignment.
	messageCall
	sessionStatusCall
	policyCall
	deregistrationCall
	contextTransferCall
)

const callbackService models.ServiceName = "namf-callback"

// call is what a request's path says of it.
type call struct {
	kind callKind
	// id is a SUPI, or the ID of a policy association, or whatever a context
	// transfer names its UE by.
	id      string
	session int32
}

func callAt(path string) call {
	if rest, found := strings.CutPrefix(path, factory.AmfCommResUriPrefix+"/ue-contexts/"); found {
		id, operation, _ := strings.Cut(rest, "/")
		switch operation, _, _ = strings.Cut(operation, "/"); operation {
		case "n1-n2-messages", "assign-ebi":
			return call{kind: messageCall, id: id}
		case "transfer":
			return call{kind: contextTransferCall, id: id}
		}
	}
	if rest, found := strings.CutPrefix(path, factory.AmfCallbackResUriPrefix+"/"); found {
		resource, rest, _ := strings.Cut(rest, "/")
		switch id, last, _ := strings.Cut(rest, "/"); resource {
		case "smContextStatus":
			session, _ := strconv.ParseUint(last, 10, 8) // no session has the ID 0
			return call{kind: sessionStatusCall, id: id, session: int32(session)}
		case "am-policy":
			return call{kind: policyCall, id: id}
		case "deregistration":
			return call{kind: deregistrationCall, id: id}
		}
	}
	return call{}
}

// service is the one for which the caller's access token must be.
func (c call) service() models.ServiceName {
	if c.kind == messageCall {
		return models.ServiceName_NAMF_COMM
	}
	return callbackService
}

// context returns the one in which this AMF's own handler would serve c, or nil.
func (c call) context() (amfUe *amfcontext.AmfUe) {
	if self := amfcontext.GetSelf(); c.kind == policyCall {
		amfUe, _ = self.AmfUeFindByPolicyAssociationID(c.id)
	} else {
		amfUe, _ = self.AmfUeFindByUeContextID(c.id)
	}
	return amfUe
}

// concerns reports whether c, made to the AMF called, is about what u brought
// here. If the UE has since registered afresh, or made a new session with the same
// ID, the end of the old one must not be taken for its end.
func (c call) concerns(u *stock.UE, called string) bool {
	if pastOf(u) == nil {
		return false
	}
	if c.kind != sessionStatusCall {
		return true
	}
	session, exists := u.Context.SmContextFindByPDUSessionID(c.session)
	return exists && (originOf(u, session) == called || originOf(u, session) == "")
}
