package session

import (
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"time"

	"github.com/sirupsen/logrus"
)

// A Reason says why a session ended.
type Reason struct {
	Kind         ReasonKind
	Notification []byte // the whole message, if one was sent or received
	Event        uint16 // for LocalClose, the event of RFC 4271 §8.1
	Graceful     bool   // RFC 4724 or RFC 8538 lets us keep the peer's routes
	Text         string // one printable line
}

// ReasonKind is a Peer Down reason. Its values are those of RFC 7854 §4.9.
type ReasonKind uint8

// The kinds of reason.
const (
	SentNotification ReasonKind = iota + 1
	LocalClose
	ReceivedNotification
	RemoteClose
	Deconfigured
)

// The events of RFC 4271 §8.1 and RFC 9687 §4.2 that can end a session.
const (
	eventManualStop      = 2
	eventAutomaticStop   = 8
	eventHoldTimer       = 10
	eventTCPConfirmed    = 17
	eventHeaderError     = 21
	eventOpenError       = 22
	eventUpdateError     = 28
	eventSendHoldExpires = 29
)

// An ending is the decision to close a connection.
type ending struct {
	kind         ReasonKind
	notification Notification // to be sent, or as received
	hard         bool         // send it as a Hard Reset if the peer knows of those
	event        uint16
	detail       string
	idleFor      time.Duration
}

func sending(n Notification, detail string) *ending {
	n.Data = slices.Clone(n.Data) // it is sent later, and may point into a read buffer
	return &ending{kind: SentNotification, notification: n, event: n.event(), detail: detail}
}

func ceasing(subcode uint8) *ending {
	return sending(Notification{Code: Cease, Subcode: subcode}, "")
}

func received(message []byte) *ending {
	return &ending{kind: ReceivedNotification, notification: parseNotification(slices.Clone(message))}
}

// unexpected is the answer to a message that state does not allow (RFC 6608).
func unexpected(state State, kind uint8) *ending {
	return sending(Notification{codeFSM, uint8(state-OpenSent) + 1, []byte{kind}}, messageTypes[kind].name)
}

func lost(err error) *ending {
	if errors.Is(err, io.EOF) {
		return &ending{kind: RemoteClose, detail: "the peer closed the connection"}
	}
	return &ending{kind: RemoteClose, detail: "connection lost: " + withoutAddresses(err).Error()}
}

func stalled(limit time.Duration) *ending {
	return sending(Notification{Code: codeSendHold}, "the peer has read nothing for "+limit.String())
}

func withoutAddresses(err error) error {
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Err
	}
	return err
}

// recoverDecoder, when deferred, turns a decoder's panic into the end of the
// one connection whose bytes caused it.
func recoverDecoder(code uint8, result **ending) {
	if cause := recover(); cause != nil {
		*result = sending(Notification{Code: code}, fmt.Sprintf("the decoder panicked: %q", fmt.Sprint(cause)))
	}
}

func (e *ending) sends() bool { return e.kind == SentNotification || e.kind == Deconfigured }

// blamesMessage reports whether the ending is for a fault in what was received.
func (e *ending) blamesMessage() bool {
	code := e.notification.Code
	return e.sends() && code != Cease && code != codeHoldTimer && code != codeSendHold
}

// routine reports whether a handshake that ends this way is no sign of trouble.
func (e *ending) routine() bool {
	return e.notification.is(Cease, CeaseCollision) || e.sends() && e.notification.Code == Cease || e.event == eventManualStop
}

// level is that of the log line for a session that ends this way.
func (e *ending) level() logrus.Level {
	switch {
	case e.notification.Code == codeSendHold:
		return logrus.ErrorLevel // RFC 9687 §5
	case e.routine() && e.notification.Subcode != CeaseMaxPrefixes:
		return logrus.InfoLevel
	}
	return logrus.WarnLevel
}

// outgoing returns the notification as it goes to a peer.
func (e *ending) outgoing(r Restart) Notification {
	if e.hard && r.Notification {
		return e.notification.hardReset()
	}
	return e.notification
}

// reason describes the ending, given whether our NOTIFICATION got out.
func (e *ending) reason(r Restart, limit int, written bool) Reason {
	why := Reason{Kind: e.kind, Event: e.event, Graceful: r.KeepsRoutes(), Text: e.detail}
	if !e.sends() && e.kind != ReceivedNotification {
		return why
	}
	n := e.outgoing(r)
	why.Graceful = why.Graceful && r.Notification && !n.is(Cease, CeaseHardReset)
	switch {
	case e.kind == ReceivedNotification:
		why.Notification, why.Text = n.encode(maxExtended), "received "+n.String()
	case written:
		why.Notification, why.Text = n.encode(limit), "sent "+n.String()
	default:
		why.Text = "closed without notice: " + n.String()
		if e.kind == SentNotification {
			why.Kind = LocalClose
		}
	}
	if e.detail != "" {
		why.Text += ": " + e.detail
	}
	return why
}
