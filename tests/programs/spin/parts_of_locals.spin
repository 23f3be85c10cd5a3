' Bytes, words and constant elements of a frame that never needs an address.
CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000

OBJ
  out : "console"

PUB main | x, pair[2], after
  out.start
  x := $1122_3344 + cogid
  x.byte[1] := $1FF
  x.word[1] += $F000
  out.show(string("++x.byte[1]"), ++x.byte[1])
  out.show(string("x.byte := $180"), x.byte := $180)
  out.show(string("~x.byte"), ~x.byte)
  out.show(string("x"), x)
  pair[0] := pair[1] := after := 0
  pair.byte[5] := 7
  x.word[6] := 9
  out.show(string("pair[1]"), pair[1])
  out.show(string("after"), after)
  out.stop
