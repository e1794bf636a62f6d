#!/usr/bin/env bash
# Has a released abr-sim write the files beside this script. Usage: write.sh PATH-TO-ABR-SIM
set -euo pipefail
sim=$(realpath "$1")
cd "$(dirname "$0")"
rm -rf run sweep backbone-sweep scratch

"$sim" run every-key.toml --out run --sample-interval 1ms --trace Sw1 --pcap Sw1:S >/dev/null
"$sim" run every-key.toml --out scratch --pcap Sw1:S --pcap-format cells >/dev/null
mv scratch/Sw1-S.pcap cells.pcap
rm -r scratch
"$sim" decode run/Sw1-S.pcap --json >erf.decoded.json
"$sim" decode cells.pcap --json >cells.decoded.json
"$sim" compare every-key.toml --algorithms 4 --json >compare.json
"$sim" sweep plan.toml --out sweep >/dev/null
"$sim" sweep backbone-plan.toml --out backbone-sweep >/dev/null
# Nothing reads a report back, and these are larger than all the rest.
rm sweep/report.html backbone-sweep/report.html
"$sim" generate backbone --sites 5 --groups 2 --leaves 2 --vbr 1 >generated.toml
(cd ../../backbone && "$sim" import isles.graphml) >imported.toml
"$sim" schema >schema.json
for command in "" run compare check list show schema manual generate "generate tree" "generate backbone" import \
    decode sweep merge completions; do
    echo "\$ abr-sim $command"
    # shellcheck disable=SC2086 # A command may be two words.
    "$sim" $command --help
done >help.txt
