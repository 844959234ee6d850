# GoBGP takes routes only through its API.
(
	until gobgp global rib add 44.14.1.0/24 origin egp aspath 1100 med 14 community 1014:1; do sleep 0.5; done
	until gobgp global rib add -a ipv6 2a0e:14:1::/48 origin incomplete; do sleep 0.5; done
) &
exec gobgpd -t yaml -f /lab/gobgp.yaml --api-hosts 127.0.0.1:50051 --pprof-disable
