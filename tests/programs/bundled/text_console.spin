' suite: targets=p1,p2
CON
#ifdef __P1__
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000
#endif

OBJ
  out : "<bundled>/console"

VAR
  byte name[6]

PUB main
  out.start
  out.line(string("name?"))
  out.show(string("length"), out.read_line(@name, 6))
  out.line(@name)
  out.hex(posx, 8)
  out.bin(-1, 3)
  out.dec(-1050)
  out.nl
  out.stop
