package prim

// Kind says what a [Message] is. The numbers are part of the C ABI: each block
// grows at its end.
type Kind uint32

// At both the gNB and the UE.
const (
	// Tick is the event that runs timers. Raise it at least every 50 ms.
	Tick Kind = iota + 1
	// Send is the event of Data to go out on Bearer. User packets wait, in a
	// bounded queue, while no final key is in place.
	Send
	// Transmit is the action of putting the frame Data on the air on Bearer;
	// at a UE, to Peer. Without AS security a frame is its payload.
	Transmit
	// Receive is the event of the frame Data on Bearer; at a UE, from Peer.
	Receive
	// Deliver is the action of handing up Data, which passed its checks. On
	// the signalling bearer the host decodes it and raises the RRC event.
	Deliver
	// LinkLost is the event of a radio link failure. At a UE it is also a
	// failed or rejected RRC setup. It has Peer there.
	LinkLost
	// Notice is the action of logging and counting the event Name, with Text.
	Notice
	// Status is the event that asks for, and the action that gives, a
	// description for people in Text: YAML, without secrets.
	Status
	// SIB1 has Cell, and in Data the message encoded without its container.
	// A gNB raises it before each broadcast and gets it back with Container,
	// unless the cell has no key or the two together would pass 2,976 bits.
	// A UE raises it with Peer and Container too.
	SIB1
	// OtherSI is the same for other system information, in the short form.
	// A UE gets it back as an action only if it may use the message.
	OtherSI
)

// RRC (TS 38.331). Each may have a Container. At a UE, each has Peer.
const (
	// RRCSetupComplete has the first NAS message in Data. At the gNB it opens
	// the context UE, in Cell.
	RRCSetupComplete Kind = iota + 32
	// RRCInformation is an UL or DL Information Transfer, with NAS in Data or
	// with a container alone.
	RRCInformation
	// RRCSecurityModeCommand selects NIA2 and NEA2.
	RRCSecurityModeCommand
	// RRCSecurityModeComplete answers it.
	RRCSecurityModeComplete
	// RRCMeasurementReport answers Measure at the UE; the host adds the
	// levels from a Survey. At the gNB, raise it before any StartHandover.
	RRCMeasurementReport
	// RRCReconfiguration is the handover command. At the source gNB, Data is
	// the message that the target's host built, to which the host adds
	// Container. At the UE it has NCC, and the PCI and ARFCN in Cell.
	RRCReconfiguration
	// RRCReconfigurationComplete is the UE's first message to the target.
	RRCReconfigurationComplete
	// RRCRelease ends the connection. A UE's host waits for Disconnect.
	RRCRelease
)

// NGAP (TS 38.413), at the gNB. Each may have a Container.
const (
	// N2Up is the event of a new association with the AMF.
	N2Up Kind = iota + 64
	// N2Down is the event of its loss. Every UE is released.
	N2Down
	// NGSetupRequest answers N2Up.
	NGSetupRequest
	// NGSetupResponse is an event.
	NGSetupResponse
	// NGPrivate is a Private Message, in either direction.
	NGPrivate
	// NGInitialUE is an action with NAS in Data. The host asks for a UE
	// context, and gives the 5G-S-TMSI if the UE did.
	NGInitialUE
	// NGUplinkNAS is an action with NAS in Data.
	NGUplinkNAS
	// NGDownlinkNAS is the event of any NAS message for the UE, in Data, other
	// than the one in NGContextSetup.
	NGDownlinkNAS
	// NGContextSetup is an event with K_gNB in Key, and NAS, if any, in Data.
	NGContextSetup
	// NGContextSetupResponse is the action once AS security runs.
	NGContextSetupResponse
	// NGHandoverRequired is an action with the target in Cell.
	NGHandoverRequired
	// NGHandoverCommand is an event with the target's RRC message in Data.
	NGHandoverCommand
	// NGHandoverPreparationFailure is an event.
	NGHandoverPreparationFailure
	// NGHandoverCancel is an action.
	NGHandoverCancel
	// NGHandoverCancelAck is an event.
	NGHandoverCancelAck
	// NGHandoverRequest is an event without UE. It has the target Cell, NH in
	// Key, NCC, and in Data whatever the host wants back in Admit.
	NGHandoverRequest
	// NGHandoverRequestAck is an action with the RRC message in Data.
	NGHandoverRequestAck
	// NGHandoverFailure is an action.
	NGHandoverFailure
	// NGHandoverNotify is an action.
	NGHandoverNotify
	// NGPathSwitch is an action.
	NGPathSwitch
	// NGPathSwitchAck is an event with NH in Key, and NCC.
	NGPathSwitchAck
	// NGPathSwitchFailure is an event.
	NGPathSwitchFailure
	// NGReleaseRequest is an action.
	NGReleaseRequest
	// NGReleaseCommand is an event. The host answers the AMF by itself, also
	// for a UE that it no longer knows. An Error Indication for a wrong UE
	// NGAP ID is the same event, with no answer (TS 38.413 §10.6). Name is
	// ReleasedByCore if that is the cause.
	NGReleaseCommand
	// NGStatusTransfer is a RAN Status Transfer: the uplink one as an action,
	// the downlink one as an event. Data is a list of BearerCounts.
	NGStatusTransfer
)

// At the gNB.
const (
	// StartN2Handover is the event of a decision to move UE to Cell. It ends
	// in a Notice: NoticeHandoverFailed here, or NoticeHandoverN2 there.
	StartN2Handover Kind = iota + 128
	// StartXnHandover is the same over Xn, to the neighbour Peer. Data is the
	// UE's context in the host's own format, for the target's Admit. If a retry
	// would repeat a key, the answer is NGHandoverRequired: it goes over N2.
	StartXnHandover
	// Xn is a message in Data to or from the neighbour Peer. The host's link
	// must be authenticated and encrypted.
	Xn
	// Admit is the action of making the context UE in Cell for an incoming
	// handover, from Data. The host answers with Admitted or Refused.
	Admit
	// Admitted has in Data the RRC Reconfiguration for the UE, with the NCC
	// of Admit. Frames from whoever then does random access for this context
	// go to Receive.
	Admitted
	// Refused is the event of a host that cannot take the UE.
	Refused
	// Forget is the action of dropping the context UE, telling nobody.
	Forget
	// Release is the event of the host's wish to send UE to idle.
	Release

	// ForwardingTunnel has in Data, in the host's own format, the tunnel that
	// takes the forwarded packets of Bearer to the target. A target's host raises
	// it before Admitted, if the source's has proposed forwarding. A source's host
	// raises it before NGHandoverCommand. On N2 and Xn alike, it is then the
	// action of taking that tunnel into use. A host that never proposes or
	// accepts forwarding meets none of the kinds below, nor NGStatusTransfer.
	ForwardingTunnel
	// Forward is the user packet Data on the forwarding tunnel of Bearer: an
	// action at the source, an event at the target.
	Forward
	// ForwardEnd is the end marker on that tunnel, likewise.
	ForwardEnd
	// EndMarker is the event of an end marker from the UPF on the tunnel of
	// Bearer. It keeps its place among the Send events.
	EndMarker
)

// At the UE.
const (
	// Signal is the event of hearing Peer at Power.
	Signal Kind = iota + 160
	// SignalLost is the event of no longer hearing Peer.
	SignalLost
	// Survey is the event that asks for the Candidates.
	Survey
	// Candidate is a Peer that the UE may camp on or report, with its Cell
	// and Power. The strongest comes first. Where SIB1 must verify, its signature
	// is valid now.
	Candidate
	// Connected is the event of an RRC Setup from Peer, with the first NAS
	// message in Data.
	Connected
	// Measure is the event of a measurement report being due.
	Measure
	// NASUplink is the event of any later NAS message, in Data.
	NASUplink
	// NASDownlink is the action of handing Data to NAS.
	NASDownlink
	// NASKeys is the event of an accepted NAS Security Mode Command, with
	// K_AMF in Key. It comes before the Security Mode Complete. It proves nothing
	// about the cell, as a recorded command may be accepted again.
	NASKeys
	// NASReset is the event of deregistration or a deleted security context.
	NASReset
	// AKAChallenge is the event of RAND in Data, heard in the PLMN of Cell.
	// It comes back as an action with the value to give to the USIM.
	AKAChallenge
	// Access is the action of random access to Peer as the handover command
	// said. The host keeps what it needs to Return.
	Access
	// Return is the action of taking up the link to the source Peer again.
	Return
	// Disconnect is the action of going idle and selecting a cell anew.
	Disconnect
	// Resume follows a Disconnect that the network did not order. NAS sends a
	// Service Request for its sessions, or registers if it was doing that.
	Resume
	// Reauthenticate follows a Disconnect when the network has lost the UE's
	// context. NAS deletes its security context and GUTI, and registers afresh.
	Reauthenticate
	// Register is the action of a mobility registration on this connection.
	Register
	// TrustChanged is the action of storing the trust store, which has a new
	// root.
	TrustChanged
	// SourceKept is the event, in answer to Access, of a host that goes on hearing
	// the source and can send to it. If the target is silent, user packets then
	// fall back on the source until the token comes or its timer ends.
	SourceKept
)
