#!/bin/sh
# Runs a throw-away PostgreSQL on loopback, with its files in DIR.
#
#   postgres.sh start DIR   sets it up if need be, starts it and prints its URL
#   postgres.sh crash DIR   ends it at once, as a power cut would, and keeps its files
#   postgres.sh stop DIR    ends it and removes DIR
set -eu
[ $# = 2 ] || { echo "usage: $0 start|crash|stop DIR" >&2; exit 2; }
case $2 in /*) dir=$2 ;; *) dir=$PWD/$2 ;; esac

# Debian keeps the server's programs off the PATH.
for bin in /usr/lib/postgresql/*/bin; do PATH=$bin:$PATH; done
command -v pg_ctl >/dev/null || { echo "PostgreSQL is not installed: on Debian, apt-get install postgresql" >&2; exit 1; }

# The server refuses to run as root.
owner() {
  if [ "$(id -u)" = 0 ]; then (cd / && runuser -u postgres -- env PATH="$PATH" "$@"); else "$@"; fi
}
control() { owner pg_ctl --silent --pgdata "$dir/data" "$@"; }
running() { control status >/dev/null 2>&1; }
listen() { control --log "$dir/log" -o "-p $1 -c listen_addresses=127.0.0.1 -c unix_socket_directories=''" start >/dev/null 2>&1; }
random() { od -An -N"$1" -t"$2" /dev/urandom | tr -d ' \n'; }

case $1 in
start)
  if [ ! -f "$dir/password" ]; then
    [ -z "$(ls -A "$dir" 2>/dev/null)" ] || { echo "$dir is not empty: name a new folder" >&2; exit 1; }
    mkdir -p "$dir" && chmod 700 "$dir"
    random 12 x1 >"$dir/password"
    [ "$(id -u)" != 0 ] || chown -R postgres "$dir"
  fi
  [ -d "$dir/data" ] || owner initdb --pgdata "$dir/data" --username pannier --pwfile "$dir/password" \
    --auth scram-sha-256 --encoding UTF8 --no-locale --no-sync >/dev/null
  if [ -f "$dir/port" ]; then
    running || listen "$(cat "$dir/port")" || true
  else
    for _ in 1 2 3 4 5; do
      port=$((20000 + $(random 2 u2) % 10000))
      if listen $port; then echo $port >"$dir/port" && break; fi
    done
  fi
  running || { tail "$dir/log" >&2; exit 1; }
  echo "postgres://pannier:$(cat "$dir/password")@127.0.0.1:$(cat "$dir/port")/postgres?sslmode=disable"
  ;;
crash) control --mode immediate stop ;;
stop)
  if running; then control --mode immediate stop; fi
  if [ -f "$dir/password" ] && [ -f "$dir/data/PG_VERSION" ]; then rm -rf "$dir"; fi
  ;;
*) echo "usage: $0 start|crash|stop DIR" >&2; exit 2 ;;
esac
