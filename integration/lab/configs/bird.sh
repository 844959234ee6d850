# BIRD looks for its link-local address once, and the kernel adds it a moment after the link is up.
until grep -q '^fe80' /proc/net/if_inet6; do sleep 0.1; done
mkdir -p /run/bird
exec bird -f "$@"
