#!/usr/bin/env bash
# The SQL tests on PostgreSQL too, and the XMark answers on both databases. Run it under sql/with-postgres.
set -euo pipefail
cargo test --workspace --locked --test sql

xmark=${XMARK:-../shared/xmark}
[ -d "$xmark" ] || { echo "There is no $xmark, so the XMark answers are skipped."; exit; }
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
for db in "sqlite:$scratch/xmark.db" "$XPACCEL_POSTGRES"; do
    xz -dc "$xmark/xmark-0.1.xml.xz" | "$XPACCEL_BINARY" sql load - --db "$db" --table xmark
    tail -n +2 "$xmark/queries.tsv" | while IFS=$'\t' read -r id count sum _ _ xpath; do
        timeout 120 "$XPACCEL_BINARY" sql query --db "$db" --table xmark --format pre "$xpath" >"$scratch/ranks" || [ $? = 1 ]
        found=$(awk '{ sum += $1 } END { printf "%d %.0f", NR, sum }' "$scratch/ranks")
        [ "$found" = "$count $sum" ] || { echo "$id on ${db%%:*} gives $found, not $count $sum" >&2; exit 1; }
    done
    echo "All XMark answers are right on ${db%%:*}."
done
