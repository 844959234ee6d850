# BIRD looks for its link-local address once, and ignores one that is still
# tentative. Flags of 80 say that the kernel is done with it.
until grep -q '^fe80.* 20 80 ' /proc/net/if_inet6; do sleep 0.1; done
mkdir -p /run/bird
exec bird -f "$@"
