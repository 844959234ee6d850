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

// A closeCause says why a connection is closed, and what the peer is to be sent.
type closeCause struct {
	kind         ReasonKind
	notification Notification // to be sent, or as received
	hard         bool         // send it as a Hard Reset if the N bit was negotiated
	event        uint16
	detail       string
	idleFor      time.Duration
}

func sendCause(n Notification, detail string) *closeCause {
	n.Data = slices.Clone(n.Data) // it is sent later, and may point into a read buffer
	return &closeCause{kind: SentNotification, notification: n, event: n.event(), detail: detail}
}

func ceaseCause(subcode uint8) *closeCause {
	return sendCause(Notification{Code: Cease, Subcode: subcode}, "")
}

func receivedCause(message []byte) *closeCause {
	return &closeCause{kind: ReceivedNotification, notification: parseNotification(slices.Clone(message))}
}

// unexpectedMessage is the answer to a message that the state does not allow (RFC 6608).
func unexpectedMessage(state State, kind uint8) *closeCause {
	return sendCause(Notification{codeFSM, uint8(state-OpenSent) + 1, []byte{kind}}, messageTypes[kind].name)
}

func lostCause(err error) *closeCause {
	if errors.Is(err, io.EOF) {
		return &closeCause{kind: RemoteClose, detail: "the peer closed the connection"}
	}
	return &closeCause{kind: RemoteClose, detail: "connection lost: " + withoutAddresses(err).Error()}
}

func sendHoldCause(limit time.Duration) *closeCause {
	return sendCause(Notification{Code: codeSendHold}, "the peer has read nothing for "+limit.String())
}

func withoutAddresses(err error) error {
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Err
	}
	return err
}

// recoverDecoder must be deferred. It turns a decoder's panic into a cause, so that only
// the connection which sent the bytes is closed.
func recoverDecoder(code uint8, result **closeCause) {
	if cause := recover(); cause != nil {
		*result = sendCause(Notification{Code: code}, fmt.Sprintf("the decoder panicked: %q", fmt.Sprint(cause)))
	}
}

func (e *closeCause) sends() bool { return e.kind == SentNotification || e.kind == Deconfigured }

// isMessageError reports whether we close because of an error in a received message.
func (e *closeCause) isMessageError() bool {
	code := e.notification.Code
	return e.sends() && code != Cease && code != codeHoldTimer && code != codeSendHold
}

// routine reports whether this is a normal end for a handshake, and needs no warning.
func (e *closeCause) routine() bool {
	return e.notification.is(Cease, CeaseCollision) || e.sends() && e.notification.Code == Cease || e.event == eventManualStop
}

// level returns the log level for a session that ends with this cause.
func (e *closeCause) level() logrus.Level {
	switch {
	case e.notification.Code == codeSendHold:
		return logrus.ErrorLevel // RFC 9687 §5
	case e.routine() && e.notification.Subcode != CeaseMaxPrefixes && e.notification.Subcode != CeaseBFDDown:
		return logrus.InfoLevel
	}
	return logrus.WarnLevel
}

// outgoing returns the notification in the form in which the peer is sent it.
func (e *closeCause) outgoing(r Restart) Notification {
	if e.hard && r.Notification {
		return e.notification.hardReset()
	}
	return e.notification
}

// reason describes the cause. The argument written says whether our NOTIFICATION was sent.
func (e *closeCause) reason(r Restart, limit int, written bool) Reason {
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
