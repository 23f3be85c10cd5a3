' Plain Spin in which one of flexspin's operators seems to appear, and its keywords as names.
CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000

OBJ
  out : "console"

VAR
  long asm, endasm, then, case_fast, _pinw, _

PUB main | a, b
  out.start
  a := 100 + cogid
  b := -3
  out.show(string("a+||b"), a+||b)
  out.show(string("a-||b"), a-||b)
  out.show(string("a+|<2"), a+|<2)
  out.show(string("a-|<2"), a-|<2)
  out.show(string("a+>|a"), a+>|a)
  a + = 1
  asm := 1
  endasm := 2
  then := 3
  case_fast := 4
  _pinw := 5
  _ := 6
  if then
    out.show(string("names"), a + asm + endasm + then + case_fast + _pinw + _)
  out.stop
