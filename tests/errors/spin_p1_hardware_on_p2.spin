' suite: targets=p2
PUB main
  ctra := 0                     ' error: ctra
  waitpeq(0, 1, 0)              ' error: waitpeq
  outa := spr[1]                ' error: spr
