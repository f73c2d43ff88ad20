#!/bin/sh
# Writes generated secrets to .env, starts the compose stack, and prints an API key for the tenant NAME.
# It is safe to run again: secrets that exist are kept, and another key is made.
#
#   deploy/setup.sh [NAME]
set -eu
cd "$(dirname "$0")/.."

case "$#:${1:-}" in
    0: | 1:[!-]*) ;;
    *) echo "Usage: deploy/setup.sh [NAME]   NAME is the tenant of the key (default: default)." >&2; exit 2 ;;
esac

umask 077
touch .env
chmod 600 .env
# An editor may have left the last line open.
[ -z "$(tail -c 1 .env)" ] || echo >> .env
for name in POSTGRES_PASSWORD REDIS_PASSWORD GRAFANA_PASSWORD LOOPPLAN_SECRET LOOPPLAN_METRICS_TOKEN; do
    # Hexadecimal, so that it can stand in a URL.
    grep -q "^$name=." .env || echo "$name=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')" >> .env
done
echo "The secrets are in .env. Back it up with the database." >&2

if ! docker compose version > /dev/null 2>&1; then
    echo "The stack and its first key need Docker with the compose plugin. Install it and run this again." >&2
    exit 1
fi
docker compose up --build --detach >&2
key=$(docker compose run --rm --no-deps -T migrate keys create "${1:-default}")
echo "loopplan is at http://$(docker compose port gateway 8080). This is its API key, shown only once:" >&2
echo "$key"
