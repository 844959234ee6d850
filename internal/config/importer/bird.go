package importer

// likeBIRD returns the settings that BIRD 2 gives a route-server client unless it is
// told otherwise. ARouteServer and IXP Manager both leave these to it.
func likeBIRD() settings {
	return settings{
		Type:            "route-server-client",
		HoldTime:        "240s",
		ExtendedNextHop: new(false),
		// BIRD keeps the routes of a member that restarts, and drops them at any NOTIFICATION.
		GracefulRestart: gracefulRestart{Notification: new(false)},
		Blackholing:     passBlackhole,
		Import:          words{acceptAll},
		Export:          words{acceptAll},
	}
}

// birdRestart is BIRD's first wait after a session has passed its limit.
const birdRestart = "1m"
