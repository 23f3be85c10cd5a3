' The ends of a REPEAT are read once, and a negative step still ends it after one pass.
CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000

OBJ
  out : "console"

PUB main | i, last, stride
  out.start
  last := 3
  repeat i from 0 to last
    out.show(string("fixed"), i)
    last--
  repeat i from 1 to 4 step -1
    out.show(string("constant"), i)
  stride := ina[31] - 3
  last := 1
  repeat i from 6 to last step stride
    out.show(string("variable"), i)
  out.stop
