# shellcheck shell=bash
# Runs checks side by side, for .ci/run. A lane is a function that runs in the background. Its output is kept in
# the folder $scratch, and shown in one piece when the lane is finished or has failed.

# The process of each lane that has not been finished, by the lane's name.
declare -A lanes=()

# Prints a heading with the time so far. It ends the run if a lane has failed meanwhile.
step() {
    local name
    for name in "${!lanes[@]}"; do
        kill -0 "${lanes[$name]}" 2>/dev/null || finish_lane "$name"
    done
    printf '\n== %d:%02d %s\n' $((SECONDS / 60)) $((SECONDS % 60)) "$1"
}

# Usage: start_lane FUNCTION NICENESS
start_lane() {
    # Job control gives the lane a process group, by which all that it has started can be stopped.
    set -m
    (
        set +m
        # shellcheck disable=SC2030 # A lane must not watch the others.
        lanes=()
        renice --priority "$2" --pid "$BASHPID" >/dev/null || true
        "$1"
        step "The lane $1 is done"
    ) </dev/null >"${scratch:?}/$1.log" 2>&1 &
    # shellcheck disable=SC2031
    lanes[$1]=$!
    set +m
}

# Waits for a lane and shows its output, unless that has been done. If the lane has failed, so does the run.
finish_lane() {
    local process=${lanes[$1]:-} status=0
    [ -n "$process" ] || return 0
    wait "$process" || status=$?
    unset "lanes[$1]"
    cat "$scratch/$1.log"
    [ "$status" = 0 ] || { echo "The lane $1 failed with status $status." >&2 && exit "$status"; }
}

stop_lanes() {
    local process
    for process in "${lanes[@]}"; do
        kill -- "-$process" 2>/dev/null || true
    done
    wait
}
