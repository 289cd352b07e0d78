graph [
  directed 1
  multigraph 1
  method "flow-fixing"
  fork_solver "exact"
  node [
    id 0
    label "A"
    policy "jsq"
    queues "separate"
    service_rates "[1.0, 1.5]"
    bias 0
    arrival_rate 1.0
  ]
  node [
    id 1
    label "B"
    policy "random"
    queues "separate"
    service_rates "[1.0, 1.0]"
    share 0.5
  ]
  node [
    id 2
    label "C"
    policy "round-robin"
    queues "separate"
    service_rates "[1.0, 1.0]"
    turns "[1, 2]"
  ]
  node [
    id 3
    label "D"
    service_rate 0.6
    servers 2
  ]
  node [
    id 4
    label "E"
    service_rate "[0.5, 0.8]"
    servers 1
  ]
  node [
    id 5
    label "F"
    policy "jsq"
    queues "shared"
    service_rates "[1.0, 1.0]"
    bias 0
  ]
  node [
    id 6
    label "exit"
  ]
  edge [
    source 0
    target 1
    key 0
    link 1
    probability 1.0
    delay 0.0
  ]
  edge [
    source 0
    target 2
    key 0
    link 2
    probability 0.5
    delay 0.0
  ]
  edge [
    source 0
    target 3
    key 0
    link 2
    probability 0.25
    delay 0.0
  ]
  edge [
    source 0
    target 6
    key 0
    link 2
    probability 0.25
    delay 0.0
  ]
  edge [
    source 1
    target 3
    key 0
    link 1
    probability 1.0
    delay 2.0
  ]
  edge [
    source 1
    target 6
    key 0
    link 2
    probability 1.0
    delay 0.0
  ]
  edge [
    source 2
    target 4
    key 0
    link 1
    probability 1.0
    delay 0.0
  ]
  edge [
    source 2
    target 6
    key 0
    link 2
    probability 1.0
    delay 0.0
  ]
  edge [
    source 3
    target 5
    key 0
    probability 1.0
    delay 0.0
  ]
  edge [
    source 4
    target 6
    key 0
    probability 1.0
    delay 1.0
  ]
  edge [
    source 5
    target 6
    key 0
    link 1
    probability 1.0
    delay 0.0
  ]
  edge [
    source 5
    target 6
    key 1
    link 2
    probability 1.0
    delay 0.0
  ]
]
