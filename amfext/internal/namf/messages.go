// Package namf is the part of Namf_Communication (TS 29.518) that free5GC's AMF
// lacks: moving a UE from one AMF to another.
//
// The AMF's own SBI server cannot be given more handlers, so these operations
// are served on a port of their own. The AMF's NRF profile lists it as one more
// service, which is also how a hooked AMF is told from a stock one. Bodies are
// free5gc/openapi's models, with one member "cellproof" added.
package namf

import (
	"time"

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

	// Release c84a1f6 neither sends nor reads the rest.

	// GUTIs are those by which the UE may still call itself, the latest first.
	GUTIs []string `json:"gutis,omitempty"`
	// Origins has, for each PDU session, the API root of the AMF that its SMF calls.
	Origins map[int32]string `json:"origins,omitempty"`
	Profile *Profile         `json:"profile,omitempty"`
	// Authenticated is when its AKA ended, by which an AMF tells the later of two contexts.
	Authenticated time.Time `json:"authenticated,omitzero"`
}

// Profile is what an AMF learns of a UE as it registers, and would lack until the
// next registration.
type Profile struct {
	GPSI             string                                    `json:"gpsi,omitempty"`
	TimeZone         string                                    `json:"timeZone,omitempty"`
	RAT              models.RatType                            `json:"ratType,omitempty"`
	Location         models.UserLocation                       `json:"location"`
	RegistrationArea []models.Tai                              `json:"registrationArea,omitempty"`
	AllowedSlices    []models.AllowedSnssai                    `json:"allowedSlices,omitempty"`
	ConfiguredSlices []models.ConfiguredSnssai                 `json:"configuredSlices,omitempty"`
	SubscribedSlices []models.SubscribedSnssai                 `json:"subscribedSlices,omitempty"`
	Subscription     *models.AccessAndMobilitySubscriptionData `json:"subscription,omitempty"`
	SMFSelection     *models.SmfSelectionSubscriptionData      `json:"smfSelection,omitempty"`
	UDM              string                                    `json:"udm,omitempty"`
	UECM             string                                    `json:"uecm,omitempty"`
	SDM              string                                    `json:"sdm,omitempty"`
	// ReportsLocation is the PCF's trigger LOC_CH.
	ReportsLocation bool   `json:"reportsLocation,omitempty"`
	DRX             uint8  `json:"drx,omitempty"`
	Capability5GMM  []byte `json:"capability5gmm,omitempty"`
	// These three are in hexadecimal.
	RadioCapability       string `json:"radioCapability,omitempty"`
	PagingCapabilityNR    string `json:"pagingCapabilityNr,omitempty"`
	PagingCapabilityEUTRA string `json:"pagingCapabilityEutra,omitempty"`
	// Waiting is the SMF's message for which the UE is being paged.
	Waiting *Waiting `json:"waiting,omitempty"`
}

// Waiting is an N1N2MessageTransfer that has not been delivered.
type Waiting struct {
	Request *models.N1N2MessageTransferReqData `json:"request"`
	N1      []byte                             `json:"n1,omitempty"`
	N2      []byte                             `json:"n2,omitempty"`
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
	Cellproof struct {
		Counters
		// Released are the PDU sessions that have ended since CreateUEContext.
		Released []int32 `json:"released,omitempty"`
	} `json:"cellproof"`
}

// TransferRequest is UEContextTransfer (§5.2.2.2.1), for a UE that has come from
// idle. Its MAC is the proof that the UE is at the new AMF.
type TransferRequest struct {
	models.UeContextTransferReqData
	Cellproof struct {
		GNB       ident.GNB `json:"gnb"`
		Container []byte    `json:"container"`
		NAS       []byte    `json:"nas"`
		// From is the API root of the caller's inter-AMF port.
		From string `json:"from,omitempty"`
		// Inherits offers to cancel a handover that the UE has left unfinished.
		Inherits bool `json:"inherits,omitempty"`
	} `json:"cellproof"`
}

// TransferResponse hands the UE over for good, with the answer to its challenge.
type TransferResponse struct {
	models.UeContextTransferRspData
	Cellproof struct {
		Context Context `json:"context"`
		Token   []byte  `json:"token"`
		// Unfinished is that handover. It has no ID if it was within the old AMF.
		Unfinished *Handover `json:"unfinished,omitempty"`
	} `json:"cellproof"`
}

// StatusRequest is N1N2MessageTransfer (§5.2.2.3.1) with the RAN Status Transfer
// Transparent Container (TS 23.502 §4.9.1.3.3).
type StatusRequest struct {
	models.N1N2MessageTransferReqData
	Cellproof Handover `json:"cellproof"`
}
