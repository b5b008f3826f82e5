package report

import (
	"strings"

	"github.com/free5gc/amf/cellproof/lab/internal/trace"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// The classes of the style sheet.
const plain, hostile, beaten, defence, trouble, key = "plain", "hostile", "hostile beaten", "defence", "trouble", "key"

func noticeKind(name string) kind {
	if n, known := notices[name]; known {
		return kind{Name: n.name, Class: n.class, About: n.about}
	}
	return kind{Name: strings.ReplaceAll(name, "-", " "), Class: plain}
}

var notices = map[string]struct{ class, name, about string }{
	trace.AttackSucceeded: {beaten, "The attack succeeded", "The lab judges by what the attacker achieved against this UE."},
	trace.AttackFailed:    {defence, "The attack failed", "The lab judges by what the attacker achieved against this UE."},
	trace.NewKey:          {key, "new radio key", "The check value of the UE's K_gNB from here on."},
	trace.OldKey:          {key, "back to the earlier key", "The UE kept its source's K_gNB until the target had proved itself."},

	prim.NoticeSIB1Verified:   {plain, "SIB1 verifies", "The signature is genuine. A rogue can repeat a real cell's while it is valid, which is why the UE also asks for a token."},
	prim.NoticeSIB1Rejected:   {defence, "SIB1 rejected", "The broadcast has no valid signature, so the UE does not trust this transmitter."},
	prim.NoticeUnverifiedCell: {trouble, "on an unverified cell", "No cell verified, and the UE's policy lets it use one all the same."},
	prim.NoticeRootLearnt:     {plain, "root learnt", "The UE now trusts signatures under this root key too."},
	prim.NoticeRootRefused:    {trouble, "root refused", "The UE does not accept the endorsement of this root key."},
	prim.NoticeKeyInstalled:   {plain, "cell key installed", "The cell signs its broadcasts with this short-lived key."},
	prim.NoticeKeyRefused:     {trouble, "cell key refused", "The AMF gave the gNB no key to sign with."},
	prim.NoticeKeyExpired:     {trouble, "cell key expired", "The cell can no longer sign its broadcasts."},

	prim.NoticeNegotiated:       {plain, "defences agreed", "The AMF has confirmed these under K_AMF, so no gNB can have changed them."},
	prim.NoticeDowngradeServed:  {hostile, "downgrade served", "A peer lacks a defence, and the policy lets it go on."},
	prim.NoticeDowngradeRefused: {defence, "downgrade refused", "A peer lacks a defence that the policy requires."},

	prim.NoticeHandoverN2:     {plain, "N2 handover done", "The target gNB has the UE, under its final key."},
	prim.NoticeHandoverXn:     {plain, "Xn handover done", "The target gNB has the UE, under its final key."},
	prim.NoticeHandoverDone:   {plain, "handover done", "The UE takes the handover to be complete."},
	prim.NoticeHandoverFailed: {trouble, "handover given up", "The source gNB has given the handover up, or could not start it."},

	prim.NoticeTokenVerified: {defence, "token verified", "The cell has shown the token that only the real one was given."},
	prim.NoticeRogueDetected: {defence, "rogue detected", "The transmitter did not prove itself, and the UE bars it."},
	prim.NoticeCellUnproved:  {defence, "cell not proved", "The UE bars the transmitter. It is a rogue if the network turns out still to know the UE."},
	prim.NoticeContextLost:   {trouble, "context lost", "The network no longer knows the UE, which must register afresh."},
	prim.NoticeRecovered:     {defence, "recovered", "The UE is back on a real cell."},
	prim.NoticeRejectIgnored: {defence, "reject ignored", "The UE does not act on an unprotected message from a cell that has not proved itself."},

	prim.NoticeFallback:         {defence, "traffic through the source", "The target is late with its token. The UE goes on waiting, and its packets pass through the source meanwhile."},
	prim.NoticeDiscarded:        {trouble, "packets discarded", "User packets were still waiting when their connection ended."},
	prim.NoticeBroadcastTooLong: {trouble, "broadcast not signed", "The signature would not fit on the air."},
	prim.NoticeOverflow:         {trouble, "packets dropped", "There was no room for more user packets."},
	prim.NoticeDropped:          {trouble, "dropped", "A message failed a check, or a wait ran out."},
	prim.UserInactivity:         {plain, "inactive", "The UE has been silent, so the gNB sends it to idle."},
}
