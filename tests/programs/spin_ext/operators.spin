' Extension: unsigned operators, conditional expressions, bits of variables and short circuits.
CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000

OBJ
  out : "console"

CON
  #0[4], FIRST, SECOND, THIRD

VAR
  long calls

PUB main | a, b, c
  out.start
  a := -8 + cogid
  b := 3
  out.show(string("+/"), a +/ b)
  out.show(string("+//"), a +// b)
  out.show(string("+**"), a +** b)
  out.show(string("+<"), a +< b)
  out.show(string("+>"), a +> b)
  out.show(string("<=>"), a <=> b)
  out.show(string("+|"), a +| 7)
  out.show(string("-|"), b -| 1)
  out.show(string("sar"), a sar 1)
  out.show(string("abs"), abs a)
  out.show(string("?:"), (a < 0) ? (counted(1)) : counted(2))
  c := if b == 4 then counted(5) else counted(6)
  out.show(string("if"), c)
  if b == 4 __andthen__ counted(1)
    calls += 100
  if b == 3 __orelse__ counted(1)
    calls += 10
  out.show(string("calls"), calls)
  c := b \ 9
  out.show(string("\"), c * 10 + b)
  c := $1234_5678
  c.[15..8] := $AB
  c.[0] := 1
  out.show(string("bits"), c)
  out.show(string("c.[31..28]"), c.[31..28])
  case_fast b
    8: out.show(string("case_fast"), 0)
    9: out.show(string("case_fast"), THIRD)
  out.str(@"short string")
  out.nl
  out.stop

PRI counted(value)
  calls++
  return value
