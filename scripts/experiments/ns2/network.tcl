# Reads a network from standard input, as calls of the procedures below, and traces it to standard
# output. The radio is set to match ../ns3/air.h, as far as ns-2's allows.

set ns [new Simulator]
set flows 0

proc radio {dataMbps broadcastMbps rangeM} {
  set antennaM 1.5
  set threshold [expr {[Phy/WirelessPhy set Pt_] * pow($antennaM / $rangeM, 4)}]
  Phy/WirelessPhy set RXThresh_ $threshold
  Phy/WirelessPhy set CSThresh_ $threshold
  Mac/802_11 set dataRate_ ${dataMbps}Mb
  Mac/802_11 set basicRate_ ${broadcastMbps}Mb
  Mac/802_11 set RTSThreshold_ 3000
}

proc network {routing seed count sideM} {
  global ns defaultRNG
  $defaultRNG seed $seed
  fconfigure stdout -buffering line
  $ns trace-all stdout
  set ground [new Topography]
  $ground load_flatgrid $sideM $sideM
  create-god $count
  $ns node-config -adhocRouting $routing -topoInstance $ground \
    -channel [new Channel/WirelessChannel] -propType Propagation/TwoRayGround \
    -antType Antenna/OmniAntenna -phyType Phy/WirelessPhy -macType Mac/802_11 -llType LL \
    -ifqType Queue/DropTail/PriQueue -ifqLen 50 \
    -agentTrace ON -routerTrace ON -macTrace OFF -movementTrace OFF
}

proc node {index x y} {
  global ns nodes
  set nodes($index) [$ns node]
  $nodes($index) random-motion 0
  $nodes($index) set X_ $x
  $nodes($index) set Y_ $y
}

proc move {index atS x y speedMps} {
  global ns nodes
  $ns at $atS "$nodes($index) setdest $x $y $speedMps"
}

# Flow n is between ports n of its two nodes.
proc flow {from to startS stopS bytes intervalS} {
  global ns nodes flows
  set source [new Agent/UDP]
  set sink [new Agent/Null]
  $source set packetSize_ $bytes
  $nodes($from) attach $source $flows
  $nodes($to) attach $sink $flows
  $ns connect $source $sink
  incr flows

  set traffic [new Application/Traffic/CBR]
  $traffic set packetSize_ $bytes
  $traffic set interval_ $intervalS
  $traffic attach-agent $source
  $ns at $startS "$traffic start"
  $ns at $stopS "$traffic stop"
}

proc run {durationS} {
  global ns
  $ns at $durationS "$ns flush-trace; exit 0"
  $ns run
}

while {[gets stdin line] >= 0} {
  eval $line
}
