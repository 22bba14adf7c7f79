#!/usr/bin/env bash
# Runs a command with TEST_DATABASE_URL set to a throw-away PostgreSQL on loopback. TEST_DATABASE_CRASH is a shell
# command that stops it without warning, and starts it again.
set -euo pipefail

bin=$(ls -d /usr/lib/postgresql/*/bin 2>/dev/null | sort -V | tail -n 1 || true)
[ -x "$bin/initdb" ] || bin=$(dirname "$(command -v initdb || { echo "PostgreSQL is not installed" >&2; exit 1; })")
data=$(mktemp -d)
port=$(node -e 'const s = net.createServer().listen(0, "127.0.0.1", () => { console.log(s.address().port); s.close() })')

# PostgreSQL refuses to run as root.
as_owner=()
if [ "$(id -u)" = 0 ]; then
  chown postgres "$data"
  as_owner=(runuser -u postgres --)
fi
postgres() { (cd "$data" && "${as_owner[@]}" "$bin/$1" -D "$data/db" "${@:2}" >/dev/null); }
trap 'postgres pg_ctl -m immediate stop || true; rm -rf "$data"' EXIT

postgres initdb -U postgres -A trust -E UTF8 --no-sync
postgres pg_ctl -w -l "$data/log" -o "-h 127.0.0.1 -p $port -k $data -c max_connections=200" start
crash="cd $data && ${as_owner[*]} $bin/pg_ctl -D $data/db -w -l $data/log -m immediate restart"
TEST_DATABASE_CRASH="$crash" TEST_DATABASE_URL="postgres://postgres@127.0.0.1:$port/postgres" "$@"
