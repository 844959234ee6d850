package web

import (
	"net/netip"
	"reflect"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

// publicFields names the fields of each struct that a public looking glass shows. Every
// other field is left at its zero value, before either a template or JSON sees it. So a new
// field or type is private until it is named here.
//
// Do not name text that can hold a label, a file's path, a station's name, or a message of
// an operator. Most error texts can. Give a private field omitempty or omitzero.
var publicFields = map[reflect.Type]string{
	reflect.TypeFor[failure](): "Status Message",
	reflect.TypeFor[paging]():  "Total First Last Previous Next",
	reflect.TypeFor[counts]():  "Total IPv4 IPv6",
	reflect.TypeFor[member]():  "Address ASN Description",

	reflect.TypeFor[overviewPage](): "dated ASN RouterID Version Started Holding Draining Prefixes Paths Rejected Configured Up Peers Paging",
	reflect.TypeFor[peerRow]():      "member State Disabled OverPrefixLimit RestartAt Since Flaps BFD Received Rejected Accepted Withheld Sent",
	reflect.TypeFor[bfdRow](): "State RemoteState Since Unused SwitchedOff Receive Detection Transmit RemoteDetection " +
		"Failures LastFailure LastFailureReason",

	reflect.TypeFor[peerPage]():     "dated Peer Type Session ASPA Flow Attributes IRRProblems Listing History",
	reflect.TypeFor[sessionRow]():   "RouterID HoldSeconds Families AddPathIn AddPathOut GracefulRestart UpdatesIn UpdatesOut",
	reflect.TypeFor[aspaCounts]():   "Valid Unknown Invalid",
	reflect.TypeFor[stage]():        "routeList Routes Rules Sample",
	reflect.TypeFor[ruleCount]():    "Rule Routes",
	reflect.TypeFor[attributeRow](): "Direction Attribute Action Routes",
	reflect.TypeFor[problemRow]():   "Peer Set Effect",

	reflect.TypeFor[routesPage](): "dated Lists Listing",
	reflect.TypeFor[listing]():    "routeList Routes Paging",
	reflect.TypeFor[routeList]():  "Name Title View Rejected",
	reflect.TypeFor[routeRow]():   "Prefix PathID From Attributes RPKI ASPA Best Stale Damped Time RejectedBy Reason",
	reflect.TypeFor[attributes](): "Decoded Meanings",

	reflect.TypeFor[prefixPage]():   "dated Prefix Covering Answers Target Candidates Paging Audiences Removed Timeline",
	reflect.TypeFor[outcome]():      "Sent From Rule",
	reflect.TypeFor[answer]():       "Peer outcome Causes",
	reflect.TypeFor[cause]():        "From Rule Reason Advice",
	reflect.TypeFor[peerGroup]():    "outcome Peers",
	reflect.TypeFor[candidateRow](): "routeRow ASPAReason Import Decision Export Sent",
	reflect.TypeFor[verdictRow]():   "Accepted Rule Reason Steps Result Advice",
	reflect.TypeFor[adviceRow]():    "Findings Actions", // written for advice.Public
	reflect.TypeFor[stepRow]():      "Rule Changes",

	reflect.TypeFor[dated]():         "At",
	reflect.TypeFor[momentRow]():     "Time Text Notes Revision",
	reflect.TypeFor[spanRow]():       "Since Until Notes Gaps",
	reflect.TypeFor[gapRow]():        "Since Until Kind Text", // gapRowOf words a public one
	reflect.TypeFor[changesPage]():   "Prefix Views Timeline",
	reflect.TypeFor[timeline]():      "Span Moments Older Failure",
	reflect.TypeFor[instant]():       "Time Cause Gap Changes",
	reflect.TypeFor[happening]():     "Kind Text Peer Revision",
	reflect.TypeFor[changeRow]():     "View Kind routeRow Peers PeerCount Before Rule",
	reflect.TypeFor[peerHistory]():   "Span Samples Marks Unmarked Failure",
	reflect.TypeFor[sampleRow]():     "Time Established Received Rejected Sent",
	reflect.TypeFor[flapsPage]():     "Span Prefixes Peers",
	reflect.TypeFor[flappedPrefix](): "Prefix Withdrawals Updates From",
	reflect.TypeFor[flappedPeer]():   "Peer LostSessions Withdrawals Updates",

	reflect.TypeFor[birdRoute](): "Network FromProtocol Gateway LearntFrom Interface Metric Primary Age Type RejectedBy",
	reflect.TypeFor[birdAttrs](): "Origin ASPath NextHop LocalPref Communities LargeCommunities",

	reflect.TypeFor[aliceAnswer]():   "API TTL Status Protocols",
	reflect.TypeFor[aliceAPI]():      "Version FromCache CacheStatus",
	reflect.TypeFor[aliceCache]():    "CachedAt",
	reflect.TypeFor[aliceDate]():     "Date",
	reflect.TypeFor[aliceStatus]():   "Now LastReboot LastReconfig Version Message RouterID",
	reflect.TypeFor[aliceProtocol](): "Kind Address ASN Description State StateChanged Since Routes Channels",
	reflect.TypeFor[aliceChannel]():  "Routes",
	reflect.TypeFor[aliceCounts]():   "Imported Filtered Exported Preferred",
	reflect.TypeFor[aliceRoute]():    "birdRoute BGP",
	reflect.TypeFor[aliceBGP]():      "birdAttrs MED OTC ExtCommunities",

	reflect.TypeFor[birdseyeAnswer]():  "API Status Symbols Protocol Protocols",
	reflect.TypeFor[birdseyeAPI]():     "Version FromCache MaxRoutes",
	reflect.TypeFor[birdseyeStatus]():  "Version RouterID Now LastReboot LastReconfig Message",
	reflect.TypeFor[birdseyeSymbols](): "Protocols Tables",
	reflect.TypeFor[birdseyeProtocol](): "Name Kind Table State StateChanged BGPState Connection Description ShortDescription Address ASN " +
		"Routes Limit LimitAction Counted RouterID LocalAddress HoldTime Keepalive",
	reflect.TypeFor[birdseyeRoute](): "birdRoute BGP",
	reflect.TypeFor[birdseyeBGP]():   "birdAttrs MED",
}

// publicValues are the structs that are shown whole, wherever a public field holds one.
var publicValues = []reflect.Type{
	reflect.TypeFor[time.Time](), reflect.TypeFor[netip.Addr](), reflect.TypeFor[netip.Prefix](), reflect.TypeFor[route.Decoded](),
}
