// Package namf is the part of Namf_Communication (TS 29.518) that free5GC's AMF
// lacks: moving a UE from one AMF to another.
//
// The AMF's own SBI server cannot be given more handlers, so these operations
// are served on a port of their own. The AMF's NRF profile lists it as one more
// service, which is also how a hooked AMF is told from a stock one. Bodies are
// free5gc/openapi's models, with one member "cellproof" added.
package namf

import (
	"fmt"
	"strconv"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
)

// Parts are the binary parts of a multipart message, by content ID.
type Parts map[string][]byte

// Add stores an NGAP IE, and returns the reference to it.
func (p Parts) Add(kind models.AmfCommunicationNgapIeType, data []byte) *models.N2InfoContent {
	id := "n2-" + strconv.Itoa(len(p))
	p[id] = data
	return &models.N2InfoContent{NgapIeType: kind, NgapData: &models.RefToBinaryData{ContentId: id}}
}

// Get follows a reference, or returns nil.
func (p Parts) Get(content *models.N2InfoContent) []byte {
	if content == nil || content.NgapData == nil {
		return nil
	}
	return p[content.NgapData.ContentId]
}

// Context is what the standard's UeContext has no place for.
type Context struct {
	Defences policy.Defences `json:"defences"`
	Policy   policy.Policy   `json:"policy"`
	Hop      askey.Hop       `json:"hop"`
	// Capabilities is the UE Security Capabilities IE, as registered.
	Capabilities []byte   `json:"capabilities"`
	Counters     Counters `json:"counters"`

	// The rest spares the new AMF its own discovery of the UE's SMFs and PCF.
	SUCI              string                                      `json:"suci"`
	Home              models.PlmnId                               `json:"home"`
	SMFs              map[int32]string                            `json:"smfs"`
	PCF               string                                      `json:"pcf"`
	PolicyAssociation string                                      `json:"policyAssociation"`
	AMPolicy          *models.PcfAmPolicyControlPolicyAssociation `json:"amPolicy,omitempty"`
}

// Counters must never go back under one K_AMF, so they move last, at the moment
// when the old AMF gives the UE up.
type Counters struct {
	NASUplink   uint32 `json:"nasUplink"`
	NASDownlink uint32 `json:"nasDownlink"`
	Sent        uint32 `json:"sent"`
	Accepted    uint32 `json:"accepted"`
}

// Handover names one handover, so that a late or repeated call finds no other.
type Handover struct {
	ID string `json:"id"`
}

// CreateRequest is CreateUEContext (§5.2.2.2.3).
type CreateRequest struct {
	models.UeContextCreateData
	Cellproof struct {
		Handover
		Context Context `json:"context"`
		// Token is the serving AMF's, for the target cell Cell, by the
		// mechanism in Tokens.
		Cell   ident.Cell      `json:"cell"`
		Tokens policy.Defences `json:"tokens"`
		Token  []byte          `json:"token"`
	} `json:"cellproof"`
}

// CreateResponse says also whether the target took the token.
type CreateResponse struct {
	models.UeContextCreatedData
	Cellproof struct {
		Tokens policy.Defences `json:"tokens"`
	} `json:"cellproof"`
}

// ReleaseRequest is ReleaseUEContext (§5.2.2.2.4), which cancels a handover.
type ReleaseRequest struct {
	models.UeContextRelease
	Cellproof Handover `json:"cellproof"`
}

// NotifyRequest is N2InfoNotify (§5.2.2.3.6): the UE has arrived.
type NotifyRequest struct {
	models.N2InformationNotification
	Cellproof Handover `json:"cellproof"`
}

// NotifyResponse hands the UE over for good.
type NotifyResponse struct {
	Cellproof Counters `json:"cellproof"`
}

// TransferRequest is UEContextTransfer (§5.2.2.2.1), for a UE that has come from
// idle. Its MAC is the proof that the UE is at the new AMF.
type TransferRequest struct {
	models.UeContextTransferReqData
	Cellproof struct {
		GNB       ident.GNB `json:"gnb"`
		Container []byte    `json:"container"`
		NAS       []byte    `json:"nas"`
	} `json:"cellproof"`
}

// TransferResponse hands the UE over for good, with the answer to its challenge.
type TransferResponse struct {
	models.UeContextTransferRspData
	Cellproof struct {
		Context Context `json:"context"`
		Token   []byte  `json:"token"`
	} `json:"cellproof"`
}

// Problem is a refusal, as ProblemDetails (TS 29.571 §5.2.4.1).
type Problem struct{ models.ProblemDetails }

// Refuse makes a Problem.
func Refuse(status int32, cause, detail string) *Problem {
	return &Problem{models.ProblemDetails{Status: status, Cause: cause, Detail: detail}}
}

func (p *Problem) Error() string { return fmt.Sprintf("%d %q: %q", p.Status, p.Cause, p.Detail) }
