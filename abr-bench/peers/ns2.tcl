# The two-sources workload in ns-2: the same links and load, from constant-rate sources.
# Usage: ns ns2.tcl SCHEDULER SECONDS FORWARD_CELLS_PER_S BACKWARD_CELLS_PER_S
# Prints the number of cell-hops.

lassign $argv scheduler seconds forward_rate backward_rate

# Each unused header would be cleared in every packet.
remove-all-packet-headers
add-packet-header Flags IP RTP

set ns [new Simulator]
$ns use-scheduler $scheduler

foreach name {S1 S2 Sw1 Sw2 Sw3 Sw4 dS1 dS2} {
    set node($name) [$ns node]
}
Queue set limit_ 100000
foreach {from to delay} {
    S1 Sw1 0.25ms  S2 Sw1 0.25ms
    Sw1 Sw2 0.25ms  Sw2 Sw3 2.5ms  Sw3 Sw4 25ms
    Sw4 dS1 0.25ms  Sw4 dS2 0.25ms
} {
    $ns duplex-link $node($from) $node($to) 149.76Mb $delay DropTail
}

set forward [list S1 dS1 $forward_rate S2 dS2 $forward_rate]
set backward [list dS1 S1 $backward_rate dS2 S2 $backward_rate]
set sinks {}
foreach {from to rate} [concat $forward $backward] {
    # This agent makes packets itself, which is quicker than an application on top of UDP.
    set source [new Agent/RTP]
    $source set packetSize_ 53
    $source set interval_ [expr {1.0 / $rate}]
    set sink [new Agent/LossMonitor]
    $ns attach-agent $node($from) $source
    $ns attach-agent $node($to) $sink
    $ns connect $source $sink
    $ns at 0 "$source start"
    $ns at $seconds "$source stop"
    lappend sinks $sink
}

# Every path has five links, and all cells have arrived by the time that this runs.
proc report {sinks} {
    set cells 0
    foreach sink $sinks {
        incr cells [$sink set npkts_]
    }
    puts [expr {5 * $cells}]
    exit 0
}
$ns at [expr {$seconds + 0.1}] [list report $sinks]
$ns run
