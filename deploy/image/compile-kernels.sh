#!/bin/sh
# Run every default analysis and the verifier once, which leaves their kernels in the cache.
set -eu
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
cd "$folder"

stream-dense demo --log log.jsonl > /dev/null
stream-dense replay log.jsonl --find episodes,bff,communities,hotspots --json > results.jsonl
stream-dense verify results.jsonl log.jsonl > /dev/null
