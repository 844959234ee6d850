package integration

import (
	"fmt"

	"github.com/ribglass/ribglass/integration/lab"
)

func reloadSets(x exchange) {
	const prefix, differs = "46.15.1.0/24", `"differs_from_file": `
	added := x.V4(lab.Stranger)
	x.run(lab.Ribglass, fmt.Sprintf("ribglass peer add %s asn=%d group=members", added, lab.Stranger.ASN))
	x.announce("", prefix)
	x.watch(reaches(prefix))

	x.must(x.RegisterForSender(prefix))
	x.run(lab.Ribglass, "ribglass reload --sets")
	x.allAgree(reaches(prefix, receivers...))
	x.must(x.says("peers", added))
	x.must(x.says("status --json", differs+"true"))

	x.must(x.RegisterForSender())
	x.tidy(prefix)
	x.must(x.says("status --json", differs+"false", `"peers": 10,`))
}
