# ExaBGP keeps no table; it hands each event to this process, whose own output must stay open.
umask 022
cat 3>&1 >/lab/out/exabgp.json
