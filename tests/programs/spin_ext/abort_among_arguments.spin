' The ROM's interpreter goes astray here, so this is not among the programs that also run as bytecode.
CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000

OBJ
  out : "console"

PUB main
  out.start
  out.show(string("caught"), plus(\fails(cogid), 2))
  out.stop

PRI fails(x)
  plus(0, gives_up(x))

PRI gives_up(x)
  abort x + 5

PRI plus(a, b)
  return a + b
