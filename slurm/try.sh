#!/bin/bash
# Tries the batch scripts on a throwaway one-node Slurm that listens on loopback alone. It needs root, and
#   apt-get install --no-install-recommends slurmctld slurmd slurm-client munge
# It reads and writes nothing in /etc/slurm or /etc/munge, and stops its daemons when it ends.
set -euo pipefail

# Slurm binds to the address of the host's name, so the script takes a name of its own.
[[ ${1:-} == renamed ]] || exec unshare --uts bash "$0" renamed
hostname localhost

checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
chmod 755 "$work"
cd "$work"
export SLURM_CONF=$work/slurm.conf I915SIM=$work/i915sim
daemons=()

until_true() {
  for _ in $(seq 1200); do
    "$@" && return
    sleep 0.1
  done
  echo "gave up waiting for: $*" >&2
  tail -n 20 ./*.log ./*/logs/* >&2
  return 1
}
queue_empty() { [[ -z $(squeue --noheader) ]]; }
node_idle() { [[ $(sinfo --noheader --format=%t 2>/dev/null) == idle ]]; }
saved_runs() { find "$1" -path '*/runs/*.json' -printf '%p %i %T@\n' | sort; }
some_saved() { [[ -n $(saved_runs "$1") ]]; }

stop() {
  set +e
  queue_empty || { scancel --user=root && until_true queue_empty; }
  kill "${daemons[@]}"
  wait
  rm -rf "$work"
}
trap stop EXIT

printf '#!/bin/bash\nexec deno run --allow-read --allow-write --allow-env %q "$@"\n' \
  "$checkout/src/cli/main.ts" >"$I915SIM"
chmod +x "$I915SIM"
mkdir state spool
cat >"$SLURM_CONF" <<EOF
ClusterName=trial
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
MailProg=/bin/true
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=localhost Default=YES
EOF
mungekey --create --keyfile=munge.key
munged --foreground --key-file="$work/munge.key" --socket="$work/munge.socket" --pid-file="$work/munge.pid" \
  --seed-file="$work/munge.seed" &>munged.log &
daemons+=($!)
until_true test -S munge.socket
slurmctld -D &>slurmctld.log &
daemons+=($!)
slurmd -D &>slurmd.log &
daemons+=($!)
until_true node_idle
echo "$(sinfo --version) listens on: $(ss -Hltn '( sport = 16817 or sport = 16818 )' | awk '{print $4}' | xargs)"

study=("$checkout/scenarios/streams.ts" --vary clients=4,8,12,16 --vary backend=execlists,guc --for 5s --seeds 6)
"$I915SIM" sweep "${study[@]}" --out alone -q

"$checkout/slurm/submit.sh" --cpus-per-task=1 3 "on slurm" "${study[@]}"
until_true some_saved "on slurm"
scancel --signal=KILL --full --state=RUNNING --user=root
until_true queue_empty
grep unfinished "on slurm/logs/merge.log"
saved_runs "on slurm" >before
echo "ok: with shards killed, $(wc -l <before) of 48 runs are saved and the merge refuses"

"$checkout/slurm/submit.sh" --cpus-per-task=2 3 "on slurm" "${study[@]}"
until_true queue_empty
[[ -z $(saved_runs "on slurm" | comm -13 - before) ]]
echo "ok: the same command resumes, and does no saved run again"
for file in sweep.json sweep.csv sweep.html; do cmp "alone/$file" "on slurm/$file"; done
echo "ok: the merged files are those of one process, byte for byte"
