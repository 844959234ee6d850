package integration

import (
	"fmt"
	"time"

	"github.com/ribglass/ribglass/integration/lab"
)

const (
	vrpFile     = "vrp-file.json"
	withVRPFile = "files: [/etc/ribglass/" + vrpFile + "]"
)

// writeVRPFile writes a file with one VRP, by which ExaBGP may not announce the prefix.
func (x exchange) writeVRPFile(prefix string, expires time.Time) {
	x.Helper()
	x.must(x.Write(vrpFile, fmt.Appendf(nil, `{"roas": [{"prefix": %q, "maxLength": 24, "asn": 1199, "expires": %d}]}`, prefix, expires.Unix())))
}

func blackholeOrigin(x exchange) {
	const own, foreign = "44.15.40.1/32", "44.15.41.1/32"
	x.must(x.ServeVRPs(
		lab.VRP{Prefix: "44.15.40.0/24", MaxLength: 24, ASN: lab.ExaBGP.ASN},
		lab.VRP{Prefix: "44.15.41.0/24", MaxLength: 24, ASN: 1199},
	))
	x.announce("community [ "+blackhole+" ]", own, foreign)
	x.allAgree(reaches(own, receivers...), reaches(foreign))
	x.must(x.says("explain "+foreign, "rejected by filters/rpki-invalid"))

	x.reload(lab.Settings{Sender: "filters: {blackhole-skips-rpki: true}"})
	x.watch(reaches(foreign, receivers...))
	x.must(x.ServeVRPs())
	x.tidy(own, foreign)
}

func expiredVRP(x exchange) {
	const prefix = "44.15.42.0/24"
	x.writeVRPFile(prefix, time.Now().Add(time.Hour))
	x.reload(lab.Settings{RPKI: withVRPFile})
	x.announce("", prefix)
	x.watch(reaches(prefix))

	x.writeVRPFile(prefix, time.Now().Add(2*time.Second))
	x.allAgree(reaches(prefix, receivers...))
	x.must(x.says("caches", vrpFile+" up 0 1 "))

	x.reload(lab.Settings{RPKI: withVRPFile + "\n  expires: ignore"})
	x.watch(reaches(prefix))
	x.tidy(prefix)
}
