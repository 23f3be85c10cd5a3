' In a method, FLOAT, ROUND and TRUNC start a constant that runs to the end of the expression.
CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000

OBJ
  out : "console"

CON
  HALF = 0.5

PUB main | x
  out.start
  x := 10 + cogid
  out.show(string("float(1) / 4.0"), float(1) / 4.0)
  out.show(string("x * trunc(2.5) + 3"), x * trunc(2.5) + 3)
  out.show(string("x * (trunc(2.5)) + 3"), x * (trunc(2.5)) + 3)
  out.show(string("-HALF"), -HALF)
  out.show(string("-(HALF)"), -(HALF))
  out.stop
