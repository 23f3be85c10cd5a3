' A move gives the sign of a variable that the compiler knows to be a small negative number.

CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000

OBJ
  out : "console"

PUB main | number, copy
  out.start
  number := -6
  asm
    mov copy, number wc
    muxc copy, #1
  endasm
  out.show(string("copy"), copy)
  out.stop
