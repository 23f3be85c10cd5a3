' Extension: overridden constants, object and method pointers, aliases, typed locals, a child's method in a cog.
CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000

OBJ
  out : "console"
  ones : "tally"
  tens : "tally" | STRIDE = 10
  any = "tally"

VAR
  long answer, stack[40]

PUB main | pointer, a, b, byte text[3]
  out.start
  out.show(string("tens.bump(2)"), tens.bump(2))
  out.show(string("tens.STRIDE"), tens.STRIDE)
  out.show(string("any[@ones].bump"), any[@ones].bump)
  out.show(string("ones.more(3)"), ones.more(3))
  out.show(string("ones.total"), ones.total)
  pointer := @tens.bump
  out.show(string("pointer(1)"), pointer(1))
  pointer := @both
  a, b := pointer(5):2
  out.show(string("both"), a * 100 + b)
  out.show(string("negated"), negated(2.0))
  text[0] := "o"
  text[1] := "k"
  text[2] := 0
  out.str(@text)
  out.nl
  cognew(tens.forever(@answer), @stack)
  repeat until answer
  out.show(string("answer"), answer)
  out.stop

PRI {++noinline} both(n) : low, high
  return n - 1, n + 1

PRI negated(x = float) : y = float
  y := x ^ NEGX
