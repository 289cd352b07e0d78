graph [
  directed 1
  multigraph 1
  format_version 2
  fork_solver "exact"
  node [
    id 0
    label "cut"
    service_rate 1.5
    servers 1
    room 4
    arrival_rate 1.0
  ]
  node [
    id 1
    label "polish"
    service_rate 1.2
    servers 1
    room 2
    when_full "block"
  ]
  node [
    id 2
    label "exit"
  ]
  edge [
    source 0
    target 1
    key 0
    probability 1.0
    delay 0.0
  ]
  edge [
    source 1
    target 2
    key 0
    probability 1.0
    delay 0.0
  ]
]
