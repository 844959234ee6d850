# bgpd alone, as root: zebra, or dropping privileges, takes CAP_SYS_ADMIN.
mkdir -p /var/run/frr
exec /usr/lib/frr/bgpd --no_zebra --skip_runas --log stdout -f /lab/frr.conf
