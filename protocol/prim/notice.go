package prim

// The names of a [Notice]. They are stable, for counters and log searches.
const (
	// A UE's verdict on one signed broadcast; Peer and Cell say whose.
	NoticeSIB1Verified = "sib1-verified"
	NoticeSIB1Rejected = "sib1-rejected"
	// A UE attached to a cell that did not verify, for want of one that did.
	NoticeUnverifiedCell = "unverified-cell"
	// A UE learnt a root, or refused one.
	NoticeRootLearnt  = "root-learnt"
	NoticeRootRefused = "root-refused"

	// A gNB got a cell key, was refused one, or has none left to sign with.
	NoticeKeyInstalled = "key-installed"
	NoticeKeyRefused   = "key-refused"
	NoticeKeyExpired   = "key-expired"
	// A gNB left a broadcast unsigned, as the signature would not fit on the air.
	NoticeBroadcastTooLong = "broadcast-too-long"

	// The AMF confirmed a UE's defences.
	NoticeNegotiated = "negotiated"
	// A peer lacks a defence, and was served or refused.
	NoticeDowngradeServed  = "downgrade-served"
	NoticeDowngradeRefused = "downgrade-refused"

	// The target gNB has the UE, under its final key.
	NoticeHandoverN2 = "handover-n2"
	NoticeHandoverXn = "handover-xn"
	// The UE has finished with a handover, under its final key.
	NoticeHandoverDone = "handover-done"
	// The source gNB gave a handover up, or could not start it.
	NoticeHandoverFailed = "handover-failed"

	// A cell proved itself to the UE, or did not and is barred.
	NoticeTokenVerified = "token-verified"
	NoticeRogueDetected = "rogue-detected"
	// A cell did not prove itself, and is barred. Whether it is a rogue is open
	// until the UE finds that the network still has its context.
	NoticeCellUnproved = "cell-unproved"
	// A handover's target is late with its token, and user packets go through the
	// source meanwhile. That is no alarm.
	NoticeFallback = "fallback"
	// The network no longer has the UE's context, as after a restart of the AMF.
	NoticeContextLost = "context-lost"
	// The UE is back after a failed handover. The source gNB says so too.
	NoticeRecovered = "recovered"
	// The UE did not act on a reject from a cell that has not proved itself.
	NoticeRejectIgnored = "reject-ignored"

	// User packets were dropped for want of room.
	NoticeOverflow = "buffer-overflow"
	// User packets were still waiting when their connection ended.
	NoticeDiscarded = "packets-discarded"
	// A frame or message failed a check and was dropped.
	NoticeDropped = "dropped"
)
