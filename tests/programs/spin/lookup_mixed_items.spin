' Constant, variable and effectful items in one list: none is evaluated after the match.
CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000

OBJ
  out : "console"

VAR
  long calls

PUB main | i, x
  out.start
  x := 40 + cogid
  repeat i from -1 to 12
    out.dec(lookup(i : 5, 9..7, x, counted(6), 1, x..42, -2, counted(3)))
    out.tx(" ")
    out.dec(lookdownz(i : 5, 9..7, x - 38, counted(6), 5, 1, counted(12)..10))
    out.tx(" ")
    out.dec(lookupz(i : -1, 70_000, 3..1, 300))
    out.show(string(" calls"), calls~)
  out.stop

PRI counted(value)
  calls++
  return value
