package main

import "slices"

const machines = "./test/machines"

func mutants() []mutant {
	return slices.Concat(ueMutants, gnbMutants, protocolMutants, coreMutants, searchMutants)
}

var skipsToken = always("ueext/access.go", "u.expected.Matches(from.Token)")

var ueMutants = []mutant{
	without("ue: the token's comparison", machines, skipsToken),
	without("ue: the token's comparison, in the lab", "./lab/internal/scenario -run EveryAttack/leaked-key", skipsToken),
	without("ue: a token at access", machines, always("ueext/access.go", `u.tolerates("the cell", missing, refuse)`)),
	without("ue: AS security at access", machines, edit{"ueext/access.go", "max(p.SIB1, p.Tokens, p.Nonces) == policy.Require", "p.SIB1 > policy.Require"}),
	without("ue: a valid signature at RRC setup", machines, always("ueext/access.go", "u.wasChosen(u.transmitters[event.Peer])")),
	without("ue: the signature on an answer", machines, always("ueext/access.go", "u.verifier.VerifyAnswer(u.now, u.serving.cell.Cell, covered, from.SIB1Signature) == nil")),
	without("ue: no key from an earlier connection", machines, edit{"ueext/access.go", "c.keyUnused = false", ""}),
	without("ue: no key from a used COUNT", machines, always("ueext/context.go", "count >= c.nextUplink")),
	without("ue: no earlier K_AMF", machines, always("ueext/context.go", "u.usedKeys.Take(kamf)")),
	without("ue: the MAC and COUNT of downlink NAS", machines, always("ueext/context.go", "c.integrity.Verifies(message, count)")),
	without("ue: no old Security Mode Command", machines, never("ueext/nas.go", "c.integrity.Verifies(message, naspdu.Count(message, 0))")),
	without("ue: no Security Mode Command from an unproved cell", machines, never("ueext/nas.go", "!proved && (u.state != accessing || !u.access.open)")),
	without("ue: no answer to an old command", machines, never("ueext/nas.go", "c.connection != u.connections && !u.access.rekeyed")),
	without("ue: no authentication by an unproved cell", machines, edit{"ueext/nas.go", "case authenticates && u.access.open,", "case authenticates,"}),
	without("ue: no belief in a plain reject", machines, edit{"ueext/nas.go", ", !u.isWary():", ", true:"}),
	without("ue: no permanent identity", machines, never("ueext/nas.go", "firstIE&0x07 != nasMessage.MobileIdentity5GSTypeSuci")),
	without("ue: a bound on unproved talk", machines, never("ueext/nas.go", "u.access.messages > maxUnprovedMessages")),
	without("ue: no NAS beside a proof", machines, edit{"ueext/ue.go", "u.downlinkNAS(event.Data, from, proved)", "u.downlinkNAS(event.Data, from, proved || u.cellIsProved())"}),
	without("ue: a timer on the confirmation", machines, never("ueext/ue.go", "!u.now.Before(u.core.answerDue)")),
	without("ue: the MAC on the confirmation", machines, edit{"ueext/negotiation.go", "u.core.channel.Verify(channel.Confirm, encoded, nil)", "wire.Parse(encoded)"}),
	without("ue: the network's defences", machines, always("ueext/negotiation.go", `u.tolerates("the network", missing, refuse)`)),
	without("ue: the MAC on a handover command", machines, edit{"ueext/handover.go", "u.core.channel.Verify(channel.Command, encoded, nil); err != nil", "channel.Command, error(nil); err != nil"}),
	without("ue: a handover's defences", machines, always("ueext/handover.go", `u.tolerates("the handover", missing, refuse)`)),
	without("ue: no key of a failed handover", machines, never("ueext/handover.go", "slices.ContainsFunc(u.abandoned, chain.Key.Equal)")),
	without("ue: the seal on T1", machines, edit{"ueext/handover.go", "outcome.Sealed, t2)\n\tif err != nil", "outcome.Sealed, t2)\n\tif false"}),
	without("ue: a path switch's nonces", machines, always("ueext/handover.go", `u.tolerates("the path switch", missing, refuse)`)),
	without("ue: the recovery answer", machines, always("ueext/recovery.go", "u.expected.Matches(answer)")),
	without("ue: no user packet before the proof", machines, edit{"ueext/link.go", "case u.state == connected && (", "case u.state != idle && ("}),
	without("ue: the signature on SIB1", machines, edit{"ueext/cells.go", "t.verified = err == nil;", "t.verified = len(signed.SIB1Signature) > 0;"}),
	without("ue: the end of that signature", machines, always("ueext/cells.go", "!u.now.After(t.until)")),
	without("ue: the signature on other system information", machines, edit{"ueext/cells.go", "err = u.verifier.VerifyOtherSI(", "_ = u.verifier.VerifyOtherSI("}),
	without("ue: patience with refusals", machines, always("ueext/trouble.go", "u.now.Sub(since) >= u.core.patience")),
	without("ue: a twin before a report of silence", machines, always("ueext/trouble.go", "u.hasTwin(peer, s.cell)")),
	without("ue: a twin before leaving a target early", machines, always("ueext/fallback.go", "u.hasUntriedTwin()")),
	without("ue: no doubled packet after a fallback", machines, always("ueext/link.go", "!u.fallback.isDoubled(l, event.Bearer)")),
	without("ue: an end to hearing the source", machines, never("ueext/ue.go", "u.now.After(u.previousEnd)")),
	without("ue: bound AKA", "./lab/internal/scenario -run EveryAttack/false-serving", never("ueext/ue.go", "u.config.BoundAKA && len(forUSIM) == 16")),
}

var gnbMutants = []mutant{
	without("gnb: no K_gNB twice", machines, always("gnbext/connection.go", "g.usedKeys.Take(key)")),
	without("gnb: a head start for its own challenge", machines, always("gnbext/headstart.go", "u.challenge.Matches(from.Challenge)")),
	without("gnb: a head start from the UE's AMF", machines, always("gnbext/headstart.go", "u.amf == peer")),
	without("gnb: a head start's key in the context setup", machines, always("gnbext/headstart.go", "key.Equal(u.current.key)")),
	without("gnb: no K_gNB* twice", machines, always("gnbext/target.go", "g.usedKeys.Take(u.current.key)")),
	without("gnb: a salt for a retry", machines, edit{"gnbext/xn.go", "out.command.Salt = outbox.Secret(g.config.Random)", ""}),
	without("gnb: N2 for a retry without salt", machines, always("gnbext/source.go", "u.hasNewXnKey()")),
	without("gnb: the recovery proof", machines, always("gnbext/source.go", "from.Proof.Matches(key.RecoveryProof(u.cell.Cell, u.outgoing.command.Recovery))")),
	without("gnb: the UE's defences", machines, edit{"gnbext/connection.go", `!g.tolerates(u.id, "the UE", missing, refuse) {`, "_, _ = missing, refuse; false {"}),
	without("gnb: the AMF's defences", machines, always("gnbext/ngsetup.go", `g.tolerates(0, "the AMF", missing, refuse)`)),
	without("gnb: the defences of a UE that leaves", machines, always("gnbext/xn.go", `g.tolerates(u.id, "the UE", missing, refuse)`)),
	without("gnb: the target's defences", machines, always("gnbext/xn.go", `g.tolerates(u.id, "the target", missing, refuse)`)),
	without("gnb: an incoming handover's defences", machines, always("gnbext/target.go", `g.tolerates(u.id, "the incoming handover", missing, refuse)`)),
	without("gnb: an arriving UE's nonces", machines, always("gnbext/pathswitch.go", `g.tolerates(u.id, "the arriving UE", missing, refuse)`)),
	without("gnb: a path switch's nonces", machines, always("gnbext/pathswitch.go", `g.tolerates(u.id, "the path switch", missing, refuse)`)),
	without("gnb: an Xn neighbour's credential", "./internal/xnlink", always("internal/xnlink/tls.go", "enrolled.Equal(state.PeerCertificates[0].PublicKey)")),
}

// The adversary must find each of these attacks by itself.
var searchMutants = []mutant{
	without("search: a fresh proof of the cell", search("live-path"), sameKeyProves...),
	without("search: a fresh proof of the cell, for a reject", search("unproved-cell"), sameKeyProves...),
	without("search: failing closed", search("user-packet"),
		edit{"ueext/link.go", "(u.serving.bearers != nil || u.serving.plain)", "(u.serving.bearers != nil || u.negotiated() == 0)"},
		edit{"ueext/context.go", "\tu.setCore(c)\n", "\tif u.setCore(c); u.state == accessing {\n\t\tu.accessSucceeded()\n\t}\n"}),
	without("search: a new key for a retry", search("key-stream"), retryRepeatsKey...),
	without("search: a new key for a retry, for a token", search("live-path"), retryRepeatsKey...),
}

var (
	sameKeyProves = []edit{
		never("ueext/nas.go", "replayed || !proved && (u.state != accessing || !u.access.open)"),
		{"ueext/context.go", "\t\treturn // its counters must go on", "\t\tif u.state == accessing {\n\t\t\tu.accessSucceeded()\n\t\t}\n\t\treturn"},
		never("ueext/nas.go", "c.connection != u.connections && !u.access.rekeyed"),
	}
	retryRepeatsKey = []edit{
		{"gnbext/xn.go", "out.command.Salt = outbox.Secret(g.config.Random)", ""},
		always("gnbext/target.go", "g.usedKeys.Take(u.current.key)"),
		never("ueext/handover.go", "slices.ContainsFunc(u.abandoned, chain.Key.Equal)"),
	}
)

func search(invariant string) string {
	return "./test/explore -explore.episodes=2000 -explore.only=" + invariant
}
