// Package wire defines the one container in which Cellproof's fields travel on
// N2, RRC and Xn. docs/wire-format.md says which message has which fields.
//
// A container is a version byte and then fields in strictly rising order of
// type. A field is its type, its length and its value; the length has one byte
// for types below 0x80 and two from there on. Unknown fields are skipped.
package wire

import (
	"errors"

	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
)

const (
	// Version is the container's first byte.
	Version = 1
	// MaxSize is the longest container that is parsed.
	MaxSize = 12 << 10
)

// The reasons for refusing a container.
var (
	ErrVersion   = errors.New("container has an unknown version")
	ErrTooLong   = errors.New("container is too long")
	ErrTruncated = errors.New("container is cut short")
	ErrOrder     = errors.New("container field is doubled or out of order")
	ErrLength    = errors.New("container field has the wrong length")
)

const (
	typeDefences = 0x01 + iota
	typeCell
	typeSequence
	typeHop
	typeChallenge
	typeToken
	typeRecovery
	typeProof
	typeT1
	typeT2
	typeSealed
	typeCause
	typeSuspect
	typeFeatures
	typeCount
)

const (
	typeSIB1Signature = 0x10 + iota
	typeShortSignature
	typeIssuer
	typeSignature
)

const (
	typeXnStep = 0x20 + iota
	typeXnSource
	typeXnKey
	typeXnNCC
	typeSalt
	typeSent
	typeKey
)

const (
	typeKeyRequests = firstLongType + iota
	typeKeyGrants
	typeEndorsements
	typeForUE
	typeXnPayload
	typeXnTunnels
	typeForwarded

	firstLongType = 0x80
	typeMAC       = 0xff
)

// Container holds every field. One that has its zero value is absent. After
// [Parse], the slices point into the input.
type Container struct {
	// Defences is an offer, a negotiated set, or those of one handover.
	Defences policy.Defences
	// Cell is the target of a handover, or the cell of an initial access.
	Cell ident.Cell
	// Sequence rises with each message of its sender, against replay.
	Sequence uint32
	// Hop is the full count of which NCC has three bits.
	Hop askey.Hop

	Challenge baron.Token
	Token     baron.Token
	// Recovery is the CTE's RT; Proof is the UE's proof of it, or the answer.
	Recovery baron.Token
	Proof    baron.Token

	// T1 and T2 are in the clear, on N2 only.
	T1, T2 askey.Nonce
	// Sealed is T2 on its way to the AMF, or T1 on its way to the UE.
	Sealed []byte

	Cause Cause
	// Suspect is the cell that a transmitter claimed and could not prove.
	Suspect ident.Cell

	SIB1Signature  []byte
	ShortSignature []byte
	// Issuer is the AMF's public chain, beside KeyGrants.
	Issuer []byte
	// Signature is a gNB's, by its enrolment credential, on a key request.
	Signature []byte

	XnStep XnStep
	// XnSource is the source gNB's number for one handover.
	XnSource uint32
	XnKey    askey.KGNB
	XnNCC    uint8

	// These three are lists of records of one size each.
	KeyRequests  []byte
	KeyGrants    []byte
	Endorsements []byte
	// ForUE is a container that the gNB passes on unchanged.
	ForUE     []byte
	XnPayload []byte

	// MAC covers every byte before its own field. See [Covered].
	MAC [16]byte

	// Features says which later additions to the protocol the sender knows.
	Features Features
	// Count is the whole uplink NAS COUNT of an initial access, of which the NAS
	// message has eight bits.
	Count uint32
	// Salt makes the key of a retried Xn handover a new one.
	Salt askey.Nonce
	// Sent is how many user frames the UE sent on the link that it has left.
	Sent uint32
	// XnTunnels has the target's tunnels for forwarding: a bearer, a length and
	// the host's own encoding for each.
	XnTunnels []byte
	// Forwarded lists, for a [Fallback], how many downlink packets of each bearer
	// the source has sent to the target.
	Forwarded []byte
	// Key is the K_gNB of a [HeadStart].
	Key askey.KGNB
}

// Features is a set of additions to version 1. Unlike a defence, no policy
// governs one: it runs wherever both ends know it.
type Features uint16

const (
	// SignedAnswers is a cell's signature on what the AMF answers in the clear.
	SignedAnswers Features = 1 << iota
	// SaltedRetry is [Container.Salt].
	SaltedRetry
	// GNBProof is a key request for no cell, which only proves the credential.
	GNBProof
	// TwoLinks is a UE that keeps its source until the target has proved itself.
	TwoLinks
	// Fallback asks the source for user packets while the target is silent, and
	// grants them.
	Fallback
	// HeadStart is a gNB that takes a UE's key and token before its Initial Context Setup.
	HeadStart
)

// Has reports whether f holds any of these.
func (f Features) Has(these Features) bool { return f&these != 0 }

// XnStep says which message of an Xn handover a container is.
type XnStep uint8

// The messages, after their namesakes in TS 38.423 §8.2.
const (
	XnRequest XnStep = iota + 1
	XnAcknowledge
	XnFailure
	XnCancel
	XnCancelled
	XnRelease
	XnStatus
)
