# ExaBGP obeys each line that this process prints.
tail -n +1 -f /lab/exabgp.commands &
# It keeps no table, but hands each event to this process.
umask 022
exec cat >/lab/out/exabgp.json
