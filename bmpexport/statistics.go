package bmpexport

import "github.com/ribglass/ribglass/internal/core/gauge"

// Readings are all that the report of one peer, or of Loc-RIB, is made from.
type Readings = gauge.Readings

// A Statistic is one value of a report.
type Statistic = gauge.Statistic

// Features are the things that have gauges only while they are on (RFC 9972 §5).
type Features = gauge.Features

// The features. Those of a limit follow from the limit itself.
const (
	Damping          = gauge.Damping
	GracefulRestart  = gauge.GracefulRestart
	LongLivedRestart = gauge.LongLivedRestart
	RPKI             = gauge.RPKI
	MaxASPathIn      = gauge.MaxASPathIn
	MaxASPathOut     = gauge.MaxASPathOut
)
