' Spin has Spin2's precedence, its floats, its structures and its pointers.
CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000
  pair(byte tag, long value)

OBJ
  out : "console"

VAR
  pair both
  spare

PUB main | a, b
  out.start
  a := 3
  b := 2
  out.show(string("precedence"), a | b ^ a)
  out.show(string("converted"), trunc(float(a)))
  out.show(string("first character"), same("AB"))
  out.show(string("escape"), byte[@\"a\n"][1])
  fill(@both)
  out.show(string("member"), both.tag + both.value)
  out.show(string("offset"), @both.value - @both)
  case a
    other: spare := 1
    3: spare := 2
  out.show(string("other first"), spare)
  out.stop

PRI same(n)
  return n

PRI fill(^pair it)
  it.tag := 4
  it.value := 500
