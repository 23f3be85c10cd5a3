PUB main(n)
  n := word[@result][-1]    ' warning: below
  n += long[@n - 8]         ' warning: below
  n += long[@n - 4]
  outa[33..30] := n         ' warning: 32
  outa[31..0] := n
